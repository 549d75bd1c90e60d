//! Accesses to a part of an element.

use super::questions::dead;
use super::{Writer, hidden};
use crate::analyse::plan::{Link, Trail};
use crate::tree::NodeId;
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

impl Writer<'_> {
    /// The route of a trail, the links of the questions in it, and a dead place of its last type.
    fn route(&self, trail: &Trail) -> (TokenStream, TokenStream, TokenStream) {
        let (view, owner) = (
            self.task.variables[trail.variable].ident(),
            hidden("owner", 0),
        );
        let (mut place, mut links) = (quote!((**#view)[0usize]), TokenStream::new());
        let step = |link: &Link| match link {
            Link::Index(index) => {
                place.extend(quote!([0usize]));
                let index = self.expr(*index);
                quote!(__forerun::At(#index))
            }
            Link::Field(number, field) => {
                let question = self.refuse();
                links.extend(quote!(#question.link(&#place);));
                place.extend(quote!(.#field));
                quote!(#question.field(#number, |#owner| &#owner.#field, |#owner| &mut #owner.#field))
            }
        };
        let steps: Vec<_> = trail.links.iter().map(step).collect();
        (super::pairs(steps.into_iter()), links, place)
    }

    /// The part, as a place. The compiler picks whether that reads it or writes it.
    pub(super) fn routed(&self, id: NodeId, trail: &Trail) -> TokenStream {
        let (view, question) = (
            self.task.variables[trail.variable].ident(),
            self.ask("part"),
        );
        let (first, (route, links, place)) = (self.expr(trail.first), self.route(trail));
        let links = dead(&quote!(#links #question.link(&#place);));
        let index = quote!(__forerun::Via({ #links #first }, #route, #question.copier()));
        quote_spanned!(self.code.tree[id].span=> (*(#view))[#index])
    }

    /// The length of the part, or else whether it is empty.
    pub(super) fn measure(&self, trail: &Trail, is_length: bool) -> TokenStream {
        let view = self.task.variables[trail.variable].ident();
        let (first, (route, links, _)) = (self.expr(trail.first), self.route(trail));
        let (links, test) = (dead(&links), (!is_length).then(|| quote!(== 0)));
        quote!((__forerun::View::measure(&*#view, { #links #first }, #route) #test))
    }
}
