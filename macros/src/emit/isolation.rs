//! A loop's plain copy in a closure of its own, and the jumps out of that.

use super::{Writer, hidden};
use crate::analyse::plan::{Exit, Isolation, Loop};
use crate::tree::{Kind, NodeId};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Lifetime, ReturnType};

/// The label of the closure's body.
fn out() -> Lifetime {
    Lifetime::new("'__forerun_out", Span::mixed_site())
}

impl Writer<'_> {
    /// The parameter for a variable that is lent to the plain copy, as a node names it.
    fn lent_name(&self, isolation: &Isolation, n: usize, node: NodeId) -> Ident {
        let mut name = hidden("lent", n);
        if isolation.lent[n].2 {
            name.set_span(self.code.tree[node].span);
        }
        name
    }

    /// The writer of a loop's pure copy, which may have its variables as parameters.
    pub(super) fn pure(&self, plan: &Loop) -> Self {
        let mentions = plan.isolation.iter().flat_map(|isolation| {
            isolation.mentions.iter().map(|(&node, &n)| {
                // The compiler reports an error once only if each copy has it at the same span.
                let (name, own) = (self.lent_name(isolation, n, node), &self.code.tree[node]);
                let (parent, span) = (&self.code.tree[own.parent], own.span);
                let is_base = parent.kids[0] == node
                    && matches!(
                        parent.kind,
                        Kind::Field(_) | Kind::Index(_) | Kind::Method(..) | Kind::Call | Kind::Try
                    );
                (
                    node,
                    match isolation.lent[n].2 {
                        true => quote!(#name),
                        false if is_base => quote_spanned!(span=> (*(#name))),
                        false => {
                            // Messages quote the source from the first token to the last.
                            let end = if let Kind::Field(last) = &own.kind {
                                last.span()
                            } else {
                                span
                            };
                            let operand = quote_spanned!(end=> (#name));
                            quote_spanned!(span=> *#operand)
                        }
                    },
                )
            })
        });
        let mut writer = Self {
            is_pure: plan.inside.is_some(),
            ..self.with(mentions)
        };
        // The later of two exits may lie inside the other.
        for (&node, &exit) in plan.isolation.iter().flat_map(|own| own.exits.iter().rev()) {
            writer = writer.with(writer.leaving(node, exit).map(|tokens| (node, tokens)));
        }
        writer
    }

    /// The type that the function returns.
    fn output(&self) -> TokenStream {
        match &self.code.tree.header.output {
            ReturnType::Default => quote!(()),
            ReturnType::Type(_, ty) => quote!(#ty),
        }
    }

    /// What ends the closure in place of a jump.
    fn leaving(&self, node: NodeId, exit: Exit) -> Option<TokenStream> {
        let (own, out) = (&self.code.tree[node], out());
        let (output, value) = match exit {
            Exit::Own => return None,
            Exit::Repeated => return Some(quote!(break #out __forerun::Ended::Jump(#node))),
            Exit::Carried => (self.output(), self.expr(own.kids[0])),
        };
        let leave = |value| quote!(break #out __forerun::Ended::<_, #output>::Return(#value));
        if !matches!(own.kind, Kind::Try) {
            return Some(leave(value));
        }
        let tried = hidden("tried", 0);
        let residual = self.with([(own.kids[0], quote!(#tried))]).as_written(node);
        let leave = leave(quote!(__forerun::aside(|| -> #output {
            let _ = #residual;
            __forerun::core::unreachable!()
        })));
        Some(quote!((match (#value,) {
            (#tried,) if __forerun::Passable::fails(&#tried) => #leave,
            (#tried,) => __forerun::Passable::pass(#tried),
        })))
    }

    /// `code` for inside the closure, and what follows that with its `result`.
    fn with_exits(
        &self,
        isolation: &Isolation,
        code: &TokenStream,
        result: TokenStream,
    ) -> (TokenStream, TokenStream) {
        let of = |wanted| isolation.exits.iter().filter(move |exit| *exit.1 == wanted);
        if of(Exit::Own).count() == isolation.exits.len() {
            return (quote!({ #code }), result);
        }
        let (out, value) = (out(), hidden("value", 0));
        let jumps = of(Exit::Repeated).map(|(&node, _)| {
            let jump = self.expr(node);
            quote!(__forerun::Ended::Jump(#node) => #jump,)
        });
        let (output, returned) = match of(Exit::Carried).next() {
            Some(_) => (
                quote!(_),
                quote!(__forerun::Ended::Return(#value) => return #value,),
            ),
            None => (quote!(()), quote!()),
        };
        (
            quote!(#out: { __forerun::Ended::<_, #output>::Well({ #code }) }),
            quote!(match #result {
                __forerun::Ended::Well(#value) => #value,
                #returned
                #(#jumps)*
                _ => __forerun::core::unreachable!(),
            }),
        )
    }

    /// An expression that evaluates `code` in isolation. `state` goes in by value and comes out.
    pub(super) fn in_isolation(
        &self,
        isolation: Option<&Isolation>,
        state: &Ident,
        inline: &TokenStream,
        code: &TokenStream,
    ) -> TokenStream {
        let Some(isolation) = isolation else {
            return quote!({ #code });
        };
        let arguments = isolation.lent.iter().map(|(path, is_mut, is_reborrowed)| {
            let (path, keyword, star) = (
                self.path(path),
                is_mut.then(|| quote!(mut)),
                is_reborrowed.then(|| quote!(*)),
            );
            quote!(&#keyword #star #path)
        });
        let first = |n: usize| {
            isolation
                .mentions
                .iter()
                .filter(|mention| *mention.1 == n)
                .map(|mention| *mention.0)
                .min()
                .unwrap_or_default()
        };
        let (names, apply) = (
            (0..isolation.lent.len()).map(|n| self.lent_name(isolation, n, first(n))),
            format_ident!("apply{}", isolation.lent.len()),
        );
        let result = hidden("result", 0);
        let (code, outcome) = self.with_exits(isolation, code, quote!(#result.0));
        quote!({
            let #result = __forerun::#apply(
                #state, #(#arguments,)* #inline |#state, #(#names),*| {
                    // Left in the caller's memory, its counters would narrow the loop's vectors.
                    let mut #state = #state;
                    (#code, #state)
                }
            );
            #state = #result.1;
            #outcome
        })
    }
}
