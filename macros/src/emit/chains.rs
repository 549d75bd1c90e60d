//! An iterator chain that has been written out: both ways where its loop is a site, and otherwise
//! the chain alone.

use super::questions::dead;
use super::{Mode, Writer, hidden};
use crate::tree::NodeId;
use crate::tree::chains::Written;
use proc_macro2::TokenStream;
use quote::quote;

impl Writer<'_> {
    pub(super) fn chain(&self, id: NodeId, chain: &Written) -> TokenStream {
        let tree = &self.code.tree;
        if self.mode != Mode::Plain || self.site_at(chain.each).is_none() {
            return self.expr(chain.end);
        }
        let kind = match tree.callee_name(chain.end) {
            Some("collect") => Some("collect"),
            Some("sum" | "product") => Some("total"),
            _ => None,
        };
        let test = kind.map_or(quote!(__forerun::Some(())), |kind| {
            let (question, ending) = (self.ask(kind), hidden("ending", 0));
            let (link, is_calm) = (
                dead(&quote!(#question.link_ending(&#ending);)),
                self.emitter.plan.is_calm,
            );
            quote!((match #question.ending(#is_calm) { #ending => { #link #ending } }))
        });
        let (lints, kids) = (&self.emitter.lints, &tree[id].kids);
        let test = self.with([(chain.test, test)]).expr(kids[0]);
        let (allow, each, original) = (
            lints.allow(),
            lints.quiet(self.expr(kids[1])),
            self.expr(chain.end),
        );
        quote!(if #test { #allow { #each } } else { #original })
    }
}
