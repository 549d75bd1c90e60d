//! The plain copies of `for`, `while` and `loop`, and where they take turns with an episode.

use super::questions::{Frame, dead};
use super::sources::gauge;
use super::{Mode, Writer, hidden};
use crate::analyse::plan::{Exit, Loop, Site, Source};
use crate::tree::{Kind, NodeId};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{Lifetime, Pat};

impl Writer<'_> {
    pub(super) fn pattern(&self, id: NodeId) -> Option<&Pat> {
        match &self.code.tree[id].kind {
            Kind::For(pattern) => Some(&pattern.syntax),
            _ => None,
        }
    }

    pub(super) fn body_of(&self, id: NodeId) -> NodeId {
        self.code.tree[id].kids[self.code.tree[id].kids.len() - 1]
    }

    /// A loop that is left as it is, and only counts its iterations.
    pub(super) fn refused(&self, id: NodeId, site: &Site, why: &str) -> TokenStream {
        let (pace, declared, body) = (
            self.fresh("pace"),
            self.declare(id, site),
            self.expr(self.body_of(id)),
        );
        let own = self
            .with([(self.body_of(id), quote!(#pace.step(); #body))])
            .as_written(id);
        quote!({ let mut #pace = __forerun::Pace::refused(#declared, #why); #own })
    }

    pub(super) fn any_loop(&self, id: NodeId, site: &Site, plan: &Loop) -> TokenStream {
        let (pace, frame) = (self.fresh("pace"), Frame::new(&plan.task, Some(self.frame)));
        let task = self.tracked(&plan.task, &frame);
        let episode = match &plan.source {
            Source::Items(items) => task.items(id, items, self.mode != Mode::Plain),
            Source::Worklist(queue, is_front) => task.worklist(
                id,
                &plan.task.variables[*queue],
                *is_front,
                self.mode != Mode::Plain,
            ),
        };
        let take_turn = self.take_turn(
            &frame,
            &episode,
            |closure| quote!(#pace = #pace.turn(#closure);),
        );
        let (links, attributes) = (self.links(&frame), &self.code.tree[id].attributes);
        let own = match self.pattern(id) {
            Some(pattern) => self.for_loop((id, pattern), (site, plan), &pace, &take_turn),
            None => self.while_loop(id, (site, plan), &pace, &take_turn),
        };
        quote!(#(#attributes)* { #links #own })
    }

    /// The `pure` code, or the `inward` one if the loop has that and the pace asks for it.
    fn by_level(
        &self,
        (plan, pace): (&Loop, &Ident),
        pure: TokenStream,
        inward: impl FnOnce() -> TokenStream,
    ) -> TokenStream {
        if plan.inside.is_none() {
            return pure;
        }
        let (allow, inward) = (
            self.emitter.lints.allow(),
            self.emitter.lints.quiet(inward()),
        );
        quote!(if !#pace.is_inward() { #pure } else { #allow { #inward } })
    }

    fn for_loop(
        &self,
        (id, pattern): (NodeId, &Pat),
        (site, plan): (&Site, &Loop),
        pace: &Ident,
        take_turn: &TokenStream,
    ) -> TokenStream {
        let (tree, isolation) = (&self.code.tree, plan.isolation.as_ref());
        let (own, pass, plain, body) = (
            hidden("site", 0),
            hidden("pass", 0),
            self.pure(plan),
            self.body_of(id),
        );
        let label = tree[id].label.as_ref().map(|label| quote!(#label:));
        // A short visit runs the loop with nothing added.
        let short = plan.has_short_copy.then(|| {
            let (body, allow) = (plain.expr(body), self.emitter.lints.allow());
            let run = self.in_isolation(
                isolation,
                &pass,
                &quote!(),
                &quote!(#label for #pattern in #pace { #pass.step(); #body }),
            );
            quote!(#allow __forerun::Some(mut #pass) => #run,)
        });
        let take = if short.is_some() {
            quote!(__forerun::Pass::take(#own, &#pace))
        } else {
            quote!(())
        };
        // A `break` goes past the loop that takes turns.
        let end = Lifetime::new(&format!("'{pace}"), Span::mixed_site());
        let is_in_macro = |node: NodeId| {
            self.mode == Mode::Plain
                && tree
                    .ancestors(node)
                    .any(|outer| tree[outer].original.is_some())
        };
        let breaks: Vec<NodeId> = tree
            .within(id)
            .filter(|&node| {
                matches!(tree[node].kind, Kind::Break(target) if target == id) && !is_in_macro(node)
            })
            .collect();
        let is_named = |node: NodeId| {
            matches!(tree[node].kind, Kind::Break(target) | Kind::Continue(target) if target == id)
                && tree.own_text(node).contains('\'')
        };
        let is_needed = tree
            .within(id)
            .any(|node| is_named(node) && !breaks.contains(&node))
            || !tree.within(id).any(is_named);
        let each = |writer: &Self, is_isolated: bool| {
            let label = label.as_ref().filter(|_| is_needed || is_isolated);
            let breaks = breaks.iter().filter(|_| !is_isolated);
            let breaks = breaks.map(|&node| (node, quote!(break #end)));
            let body = writer.with(breaks).expr(body);
            quote!(#label for #pattern in &mut #pace { #body })
        };
        let stretch = each(&plain, isolation.is_some());
        let stretch = self.in_isolation(isolation, pace, &quote!(#[inline(never)]), &stretch);
        let stretch = self.by_level((plan, pace), stretch, || each(self, false));
        let enter = self.enter(&quote!(#own));
        let paced = quote!({
            let mut #pace = __forerun::Feed::new(#pace, #enter);
            #end: loop {
                #stretch;
                if !#pace.is_paused() { break #end; }
                #take_turn
            }
        });
        let paced =
            if isolation.is_some_and(|own| own.exits.values().all(|&exit| exit == Exit::Own)) {
                quote!(__forerun::aside(|| #paced))
            } else {
                paced
            };
        let ((first, items), declared) = (self.iterator(id, plan), self.declare(id, site));
        // The `match` keeps the iterator's temporaries alive, as `for` does.
        quote! {
            #first
            match (__forerun::core::iter::IntoIterator::into_iter(#items), #declared) {
                (#pace, #own) => match #take { #short _ => #paced, }
            };
        }
    }

    /// The statements that a loop's iterator needs, and the iterator.
    fn iterator(&self, id: NodeId, plan: &Loop) -> (TokenStream, TokenStream) {
        let (tree, gauge) = (&self.code.tree, gauge());
        let lines = match &plan.source {
            Source::Items(items) => items.lines,
            Source::Worklist(..) => None,
        };
        let Some(lines) = lines else {
            return (quote!(), self.expr(tree[id].kids[0]));
        };
        // The user's own call keeps `BufRead` in use.
        let (reader, written) = (self.expr(tree[lines].kids[0]), self.expr(lines));
        let (written, allow) = (dead(&quote!(let _ = #written;)), self.emitter.lints.allow());
        let first = quote! {
            #allow use __forerun::{ReadAhead as _, ReadStdinAhead as _};
            let #gauge = <__forerun::Gauge as __forerun::core::default::Default>::default();
            #allow { #written };
        };
        let ahead = self.with([(lines, quote!(#reader.__lines(&#gauge)))]);
        (first, ahead.expr(tree[id].kids[0]))
    }

    fn while_loop(
        &self,
        id: NodeId,
        (site, plan): (&Site, &Loop),
        pace: &Ident,
        take_turn: &TokenStream,
    ) -> TokenStream {
        let (tree, isolation) = (&self.code.tree, plan.isolation.as_ref());
        let (enter, plain) = (self.enter(&self.declare(id, site)), self.pure(plan));
        let label = tree[id].label.as_ref().map(|label| quote!(#label:));
        let otherwise = isolation.map(|_| quote!(false));
        let iterate = |writer: &Self| {
            let body = writer.expr(self.body_of(id));
            match tree[id].kind {
                Kind::While => {
                    let condition = writer.expr(tree[id].kids[0]);
                    quote!(if #condition { #pace.step(); #body } else { break #otherwise; })
                }
                _ => quote!(#pace.step(); #body),
            }
        };
        let Some(exits) = isolation.map(|own| &own.exits) else {
            let iterate = self.by_level((plan, pace), iterate(&plain), || iterate(self));
            return quote! {
                let mut #pace = #enter;
                #label loop { if #pace.is_plain() { #iterate } else { #take_turn } }
            };
        };
        let breaks = || exits.iter().filter(|exit| *exit.1 == Exit::Own);
        let stretch = |writer: &Self| {
            let breaks = breaks().map(|(&node, _)| {
                let written = self.as_written(node);
                (node, quote!(#written false))
            });
            let iterate = iterate(&writer.with(breaks));
            quote!(#label loop { if !#pace.is_plain() { break true; } #iterate })
        };
        let is_paused =
            self.in_isolation(isolation, pace, &quote!(#[inline(never)]), &stretch(&plain));
        let is_paused = self.by_level((plan, pace), is_paused, || stretch(self));
        match tree[id].kind {
            // A loop that nothing breaks has any type.
            Kind::Loop if breaks().next().is_none() => {
                quote!(let mut #pace = #enter; loop { let _ = #is_paused; #take_turn })
            }
            _ => quote!(let mut #pace = #enter; while #is_paused { #take_turn }),
        }
    }
}
