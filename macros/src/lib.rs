//! The `#[speculative]` attribute. Use it through the `forerun` crate.
//!
//! It is a small compiler, whose stages import one way:
//!
//! | stage | makes |
//! |---|---|
//! | `index` | what the user's crate declares, as plain data |
//! | `tree` | a function's body, with its names resolved and its types as far as they are declared |
//! | `analyse` | a plan: each variable's role, each callee's treatment, and the reasons |
//! | `emit` | the plain copy and the tracked one |

mod analyse;
mod attribute;
mod emit;
mod index;
mod tokens;
mod tree;

use proc_macro::TokenStream;

/// Runs a function's loops on all cores, with exactly the result that it has without the attribute.
///
/// - On a function or method, each outermost loop becomes a *site*. The functions and methods that
///   a site calls in its own module are followed, with no mark.
/// - Inside such a function, on a `for`, `while`, `loop`, block or `if`, it picks the sites instead.
/// - `#[speculative(helper)]` on a function, a method or an `impl` lets sites in other modules
///   follow it too.
/// - `#[speculative(pure)]` vouches that a function's effects are harmless, as a cache's are, so
///   that it may run ahead, more than once and on stale arguments.
/// - `#[speculative(crate = name)]` is for a crate that depends on Forerun under another name.
///
/// The documentation of the `forerun` crate has examples and the limits.
#[proc_macro_attribute]
pub fn speculative(arguments: TokenStream, item: TokenStream) -> TokenStream {
    attribute::expand(arguments.into(), item.into()).into()
}
