//! The `#[speculative]` attribute. Use it through the `forerun` crate.
//!
//! `function` checks the item. `lower` walks its body with the bindings in scope, and at each site
//! walks the site twice more: once to learn how it uses the variables around it, and once to write
//! the copy that tasks run. Between the two, `analyse` gives each variable its role. `emit` puts
//! the plain copy and the tracked one together.

mod analyse;
mod by_example;
mod emit;
mod function;
mod lower;
mod marks;
mod source_file;
mod tokens;

use proc_macro::TokenStream;

/// Runs a function's loops on all cores, with exactly the result that it has without the attribute.
///
/// - On a function or method, each outermost loop becomes a *site*.
/// - Inside such a function, on a `for`, `while`, `loop`, block or `if`, it picks the sites instead.
/// - `#[speculative(helper)]` on a free function lets a site that calls it keep tracking the slices,
///   `Vec`s and maps that it is handed element by element.
///
/// The documentation of the `forerun` crate has examples and the limits.
#[proc_macro_attribute]
pub fn speculative(arguments: TokenStream, item: TokenStream) -> TokenStream {
    function::expand(arguments.into(), item.into()).into()
}
