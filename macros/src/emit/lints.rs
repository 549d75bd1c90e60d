//! Keeps the copies of user code from repeating its warnings, or adding any.
//!
//! The plain copy reports whatever is wrong with the code. But a lint that the crate forbids cannot
//! be allowed again, so it is left out of the list, and kept quiet in another way.

use crate::index::Surroundings;
use crate::tokens::{hygiene, is_in, map_tokens};
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};

const UNUSED: &str = "unused_variables unused_mut unused_assignments unused_labels unused_parens \
    unused_braces unused_imports unused_macros unused_must_use unused_unsafe unused_attributes \
    unused_doc_comments unreachable_code unreachable_patterns dead_code path_statements \
    redundant_semicolons";
const STYLE: &str = "non_snake_case non_camel_case_types non_upper_case_globals";
const OTHERS: &str =
    "warnings non_local_definitions private_interfaces unreachable_pub irrefutable_let_patterns";
const CLIPPY: &str = "clippy::all clippy::pedantic clippy::nursery clippy::restriction";

pub(super) struct Lints {
    forbidden: Vec<String>,
}

impl Lints {
    pub(super) fn new(around: &Surroundings) -> Self {
        Self {
            forbidden: around.forbidden.clone(),
        }
    }

    fn forbids(&self, list: &str) -> bool {
        self.forbidden.iter().any(|lint| is_in(list, lint))
    }

    /// Whether a copy cannot allow the lints for what is unused.
    pub(super) fn forbids_unused(&self) -> bool {
        self.forbids(UNUSED) || self.forbids("unused")
    }

    fn forbids_clippy(&self) -> bool {
        self.forbidden.iter().any(|lint| lint.starts_with("clippy"))
    }

    /// The attribute that allows all that it can, and these lints too.
    pub(super) fn allow_also(&self, more: &[String]) -> TokenStream {
        let lists = [
            (UNUSED, self.forbids("unused")),
            (STYLE, self.forbids("nonstandard_style bad_style")),
            (OTHERS, false),
            (CLIPPY, self.forbids_clippy()),
        ];
        let lints = lists
            .into_iter()
            .filter(|list| !list.1)
            .flat_map(|list| list.0.split_whitespace());
        let lints = lints
            .chain(more.iter().map(String::as_str))
            .filter(|lint| !self.forbids(lint));
        let lints = lints.filter_map(|lint| lint.parse::<TokenStream>().ok());
        quote!(#[allow(#(#lints),*)])
    }

    pub(super) fn allow(&self) -> TokenStream {
        self.allow_also(&[])
    }

    /// The attribute that the function itself needs, if any. A variable that a closure captures
    /// loses some of its warnings, which the user may have expected.
    pub(super) fn for_function(&self, function: &syn::ItemFn) -> Option<syn::Attribute> {
        let expects = function.to_token_stream().to_string().contains("[expect");
        let lints = [
            ("forbidden_lint_groups", self.forbids("warnings")),
            ("unfulfilled_lint_expectations", expects),
        ];
        let wanted = lints
            .into_iter()
            .filter(|lint| lint.1 && !self.forbids(lint.0));
        let mut lints: Vec<_> = wanted
            .map(|lint| format_ident!("{}", lint.0).into_token_stream())
            .collect();
        // These two judge a function as a whole, and would find more in its copies.
        if !self.forbids_clippy() {
            lints.extend([
                quote!(clippy::similar_names),
                quote!(clippy::assigning_clones),
            ]);
        }
        (!lints.is_empty()).then(|| syn::parse_quote!(#[allow(#(#lints),*)]))
    }

    /// Most lints pass over what a macro wrote, so where they are forbidden, names are said to be
    /// ours.
    pub(super) fn quiet(&self, code: TokenStream) -> TokenStream {
        if !self.forbids_unused() {
            return code;
        }
        map_tokens(code, &mut |mut tree| {
            let is_keyword = |word: &str| is_in("gen async await dyn try move", word);
            if matches!(
                &tree,
                TokenTree::Ident(word)
                    if hygiene(word.span()) == Some(0) && !is_keyword(&word.to_string())
            ) {
                tree.set_span(Span::call_site().located_at(tree.span()));
            }
            tree.into()
        })
    }
}
