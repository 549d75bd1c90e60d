//! Hands a site's remarks on to the report.

use super::Writer;
use crate::analyse::plan::{Remark, Site};
use crate::tree::NodeId;
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

impl Writer<'_> {
    /// The method call that gives a site its remarks, if it has any.
    pub(super) fn remarks(&self, site: &Site) -> Option<TokenStream> {
        let line = |id: NodeId| quote_spanned!(self.code.tree[id].span=> __forerun::core::line!());
        let each = site.remarks.iter().map(|(variable, remark)| {
            let (kind, text, line) = match remark {
                Remark::Lacks(bound) => (quote!(Lacks), bound, None),
                Remark::Unclonable(ty) => (quote!(Unclonable), ty, None),
                Remark::Handed(function, at) => (quote!(Handed), function, Some(line(*at))),
                Remark::Inferred(index, at) => (quote!(Inferred), index, Some(line(*at))),
            };
            quote!((#variable, __forerun::Remark::#kind(#text, #line)))
        });
        (!site.remarks.is_empty()).then(|| quote!(.remarking(&[#(#each),*])))
    }
}
