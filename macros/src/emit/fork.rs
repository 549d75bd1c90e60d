//! Marked blocks, whose parts are tasks, and marked `if`s, whose condition and branches are.

use super::episode::{each, scope, turn};
use super::questions::{Frame, dead};
use super::{Mode, Writer, hidden, iteration, pairs};
use crate::analyse::plan::{Carriage, Group, Part, Site, Task};
use crate::tree::{Kind, NodeId};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

/// Item `n` of a list of pairs.
fn nth(list: &Ident, n: usize) -> TokenStream {
    let rest = (0..n).fold(quote!(#list), |list, _| quote!((#list.1)));
    quote!(#rest.0)
}

/// The value that a task left in `slot`, or else that of the plain code.
fn either(question: &Ident, slot: &TokenStream, pace: &Ident, plain: &TokenStream) -> TokenStream {
    let held = hidden("held", 0);
    let given = Writer::given(question, &held);
    // An unused variable that a `match` assigns to gets a second warning.
    quote!(__forerun::core::convert::identity(match #slot.take() {
        __forerun::Some(mut #held) => #given,
        __forerun::None => { #pace.step(); #plain }
    }))
}

impl Writer<'_> {
    fn all_statements(&self, statements: &[NodeId]) -> TokenStream {
        statements
            .iter()
            .map(|&statement| self.statement(statement))
            .collect()
    }

    /// A part as a task runs it, with the value that it hands over if it has one.
    fn part(&self, part: &Part) -> TokenStream {
        let (tree, value) = (&self.code.tree, hidden("part", 0));
        match part {
            Part::Value(node, _) => {
                let declared = match &tree[tree[*node].parent].kind {
                    Kind::Let(pattern) if let syn::Pat::Type(typed) = &pattern.syntax => {
                        Some(&typed.ty)
                    }
                    _ => None,
                };
                let (declared, own) = (declared.into_iter(), self.expr(*node));
                quote!({ let #value #(: #declared)* = #own; #value })
            }
            Part::Statements(statements, export) => {
                let (statements, export) = (
                    self.sequence(statements, &[]),
                    export.map(|export| self.name(export.0)),
                );
                quote!({ #statements; #export })
            }
        }
    }

    pub(super) fn group(&self, site: &Site, group: &Group, statements: &[NodeId]) -> TokenStream {
        let (pace, done, results) = (
            self.fresh("pace"),
            self.fresh("done"),
            self.fresh("results"),
        );
        let (turn, scope, iteration, input, output) = (
            turn(),
            scope(),
            iteration(),
            hidden("input", 0),
            hidden("output", 0),
        );
        let frame = Frame::new(&group.task, Some(self.frame));
        let task = self.tracked(&group.task, &frame);
        let (mut arms, mut overrides, mut slots) = (Vec::new(), Vec::new(), 0);
        for (n, part) in group.parts.iter().enumerate() {
            let (own, nodes) = (task.part(part), part.nodes());
            let (Part::Value(_, carriage) | Part::Statements(_, Some((_, carriage)))) = part else {
                let plain = self.all_statements(nodes);
                arms.push(quote!(#n => #own));
                overrides.extend(
                    nodes
                        .iter()
                        .map(|&node| (node, quote!()))
                        .chain([(nodes[0], quote!(if #done <= #n { #pace.step(); #plain }))]),
                );
                continue;
            };
            let (question, slot, result) = (
                self.ask_carriage(*carriage),
                nth(&output, slots),
                nth(&results, slots),
            );
            let held = self.held(&question, &own);
            arms.push(quote!(#n => #slot = __forerun::Some(#held)));
            slots += 1;
            if let Part::Statements(_, Some((local, _))) = part {
                let (name, plain) = (self.name(*local), self.all_statements(nodes));
                let value = either(&question, &result, &pace, &quote!(#plain #name));
                overrides.extend(
                    nodes
                        .iter()
                        .map(|&node| (node, quote!()))
                        .chain([(nodes[0], quote!(let #name = #value;))]),
                );
            } else {
                let value = either(&question, &result, &pace, &self.expr(nodes[0]));
                overrides.push((nodes[0], value));
            }
        }
        let (count, gather, open, whole) = (
            group.parts.len(),
            task.gather(self.mode != Mode::Plain, &[], &quote!()),
            task.open(&[]),
            task.take_whole(),
        );
        let each = each(&quote! {
            |#iteration, #input, #output| { #open #whole match *#input { #(#arms,)* _ => {} } }
        });
        let episode =
            quote!(#gather #turn.statements(#scope, #count, (&mut #done, &mut #results), #each));
        let enter = self.enter(&self.declare(statements[0], site));
        let fork = self.take_turn(
            &frame,
            &episode,
            |closure| quote!(let mut #pace = #enter.fork(#count, #closure);),
        );
        let (links, empty) = (
            self.links(&frame),
            pairs((0..slots).map(|_| quote!(__forerun::None))),
        );
        let (plain, last) = (
            self.with(overrides).all_statements(statements),
            statements[statements.len() - 1],
        );
        let end = (!matches!(self.code.tree[last].kind, Kind::Statement(false)))
            .then(|| quote!(__forerun::core::mem::drop(#pace);));
        quote!(#links let (mut #done, mut #results) = (0usize, #empty); #fork #plain #end)
    }

    pub(super) fn branch(
        &self,
        id: NodeId,
        site: &Site,
        plan: &Task,
        carriage: Option<Carriage>,
    ) -> TokenStream {
        let (pace, verdict, kids) = (
            self.fresh("pace"),
            self.fresh("verdict"),
            &self.code.tree[id].kids,
        );
        let (turn, scope, iteration, input, output) = (
            turn(),
            scope(),
            iteration(),
            hidden("input", 0),
            hidden("output", 0),
        );
        let (frame, question) = (
            Frame::new(plan, Some(self.frame)),
            self.ask_carriage(carriage.unwrap_or(Carriage::Send)),
        );
        let task = self.tracked(plan, &frame);
        let (condition, then, otherwise) = (
            task.expr(kids[0]),
            task.expr(kids[1]),
            kids.get(2).map(|&kid| task.expr(kid)),
        );
        let held = self.held(
            &question,
            &Self::expected(&question, &quote!(if #input { #then } else { #otherwise })),
        );
        let (gather, open, whole) = (
            task.gather(self.mode != Mode::Plain, &[], &quote!()),
            task.open(&[]),
            task.take_whole(),
        );
        let each = each(&quote!(|#iteration, #input, #output| {
            #open #whole
            match *#input {
                __forerun::None => #output.condition = __forerun::Some(#condition),
                __forerun::Some(#input) => #output.value = __forerun::Some(#held),
            }
        }));
        let (episode, enter) = (
            quote!(#gather #turn.branches(#scope, &mut #verdict, #each)),
            self.enter(&self.declare(id, site)),
        );
        let fork = self.take_turn(
            &frame,
            &episode,
            |closure| quote!(let mut #pace = #enter.fork(2, #closure);),
        );
        // The braces of the user's `else` are left out, since there are others.
        let inner = |&kid: &NodeId| match self.code.tree[kid].kind {
            Kind::Block
                if !self.code.tree[kid].is_marked && !self.task.rewrites.contains_key(&kid) =>
            {
                self.expr(self.code.tree[kid].kids[0])
            }
            _ => self.expr(kid),
        };
        let [then, otherwise] = [Some(self.expr(kids[1])), kids.get(2).map(inner)].map(|plain| {
            either(
                &question,
                &quote!(#verdict.value),
                &pace,
                &plain.unwrap_or_default(),
            )
        });
        let (links, condition, attributes) = (
            self.links(&frame),
            self.expr(kids[0]),
            &self.code.tree[id].attributes,
        );
        // The first branch gives the question the type that is expected of the `if`.
        let expected = dead(&quote!(#question.value()));
        quote!(#(#attributes)* { #expected else {
            #links
            let mut #verdict = __forerun::Verdict::default();
            #fork
            if match #verdict.condition {
                __forerun::Some(#verdict) => #verdict,
                __forerun::None => { #pace.step(); #condition }
            } { #then } else { #otherwise }
        } })
    }
}
