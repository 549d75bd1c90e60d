//! Deferred updates and output: the task computes the operands, and the keeper runs the rest at
//! commit.

use super::questions::{dead, typed};
use super::{Mode, Writer, hidden, iteration, world};
use crate::analyse::plan::{Carriage, Operand, Preparation, Update};
use crate::tree::{Family, Kind, NodeId};
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

/// The cell in which the update at a node leaves its failure, and the handle to that.
pub(super) fn failure(id: NodeId) -> (Ident, Ident) {
    (hidden("failure", id), hidden("failure_handle", id))
}

/// The text that a `write!` to `text` comes to.
fn pieces(text: &Ident, write: &TokenStream) -> TokenStream {
    let written = hidden("written", 0);
    quote!(({
        let mut #text = __forerun::Pieces::default();
        let #written = #write;
        #text.finish(#written)
    }))
}

impl Writer<'_> {
    /// The question that says how a value is carried.
    pub(super) fn ask_carriage(&self, carriage: Carriage) -> Ident {
        self.ask(match carriage {
            Carriage::Send => "send",
            Carriage::Detach => "detach",
            Carriage::Own => "own",
            Carriage::Lend => "lend",
        })
    }

    /// Packs a value for the keeper.
    pub(super) fn held(&self, question: &Ident, value: &TokenStream) -> TokenStream {
        self.linked(question, value, |value| quote!(#question.hold(#value)))
    }

    /// Unpacks it.
    pub(super) fn given(question: &Ident, held: &Ident) -> TokenStream {
        typed(
            &quote!(#question.value()),
            &quote!(#question.give(&mut #held)),
        )
    }

    /// The value, with the question's type expected of it.
    pub(super) fn expected(question: &Ident, value: &TokenStream) -> TokenStream {
        let own = typed(&quote!(#question), &quote!(__forerun::Question::OPEN));
        quote!(#own.same(#value))
    }

    /// The text of a `write!`, whose target is left out.
    fn text_of_write(&self, id: NodeId) -> TokenStream {
        let (tree, text) = (&self.code.tree, hidden("text", 0));
        let arguments = tree[id].kids[1..].iter().map(|&kid| self.expr(kid));
        pieces(
            &text,
            &tree.fill(
                id,
                [quote!(#text)]
                    .into_iter()
                    .chain(arguments)
                    .collect::<Vec<_>>(),
            ),
        )
    }

    /// A print macro, a `dbg!`, or a `write!` that is not deferred.
    pub(super) fn formatted(&self, id: NodeId) -> TokenStream {
        let (tree, iteration, text) = (&self.code.tree, iteration(), hidden("text", 0));
        let Kind::Macro(family, path) = &tree[id].kind else {
            return self.as_written(id);
        };
        match family {
            Family::Write(_) => {
                let (target, made) = (self.expr(tree[id].kids[0]), self.text_of_write(id));
                quote!((match __forerun::core::format_args!("{}", #made) {
                    #text => (#target).write_fmt(#text)
                }))
            }
            Family::Dbg => {
                // Only the call's own tokens keep their spacing.
                let source = tree[id]
                    .original
                    .clone()
                    .and_then(|call| call.into_iter().last());
                let (value, shown) = (self.expr(tree[id].kids[0]), hidden("shown", 0));
                let place = quote_spanned!(
                    path.span()=> __forerun::core::file!(),
                    __forerun::core::line!(),
                    __forerun::core::column!()
                );
                let write = quote!(__forerun::core::write!(
                    #text,
                    "[{}:{}:{}] {} = {:#?}",
                    #place,
                    __forerun::source_text! #source,
                    &#shown
                ));
                let made = pieces(&text, &write);
                quote!((match (#value) {
                    #shown => {
                        #made.print(#iteration, |#text| ::std::eprintln!("{}", #text));
                        #shown
                    }
                }))
            }
            _ => {
                let arguments = match self.as_written(id).into_iter().last() {
                    Some(TokenTree::Group(list)) if !list.stream().is_empty() => list.stream(),
                    _ => quote!(""),
                };
                let made = pieces(&text, &quote!(__forerun::core::write!(#text, #arguments)));
                quote!(#made.print(#iteration, |#text| #path!("{}", #text)))
            }
        }
    }

    /// What the task computes of an operand, and what the spine has in its place.
    fn operand(
        &self,
        spine: NodeId,
        operand: &Operand,
        held: &Ident,
    ) -> (TokenStream, TokenStream) {
        let question = self.ask_carriage(operand.carriage);
        let (given, value) = (Self::given(&question, held), || self.expr(operand.node));
        let (value, given) = match operand.preparation {
            Preparation::Format => (self.text_of_write(operand.node), given),
            Preparation::Nothing if operand.is_coerced => {
                let (shadows, rehearsal) = self
                    .with([(operand.node, quote!(#question.value()))])
                    .rehearsed(spine);
                let (rehearsal, value) = (
                    dead(&quote!(#shadows let _ = #rehearsal;)),
                    Self::expected(&question, &value()),
                );
                (quote!(({ #rehearsal }, #value).1), given)
            }
            Preparation::Nothing => (value(), given),
            Preparation::Borrow => (
                [quote!(&), value()].into_iter().collect(),
                quote!((*#given)),
            ),
            Preparation::Drain => {
                let list = value();
                (quote!((#list).split_off(0)), quote!((&mut #given)))
            }
            Preparation::Gather(is_cloned) => {
                let (items, iter) = (value(), quote!(__forerun::core::iter));
                let items = if is_cloned {
                    quote!(#iter::Iterator::cloned(#iter::IntoIterator::into_iter(#items)))
                } else {
                    items
                };
                (quote!(__forerun::Gathered::new(#items)), given)
            }
        };
        // An overflow is said to be where the operands are.
        let span = self.code.tree[operand.node].span;
        (
            self.held(&question, &value),
            match self.emitter.lints.forbids_unused() {
                true => given,
                false => quote_spanned!(span=> (#given)),
            },
        )
    }

    pub(super) fn deferred(&self, id: NodeId, update: &Update) -> TokenStream {
        let (tree, iteration, target) = (&self.code.tree, iteration(), hidden("target", 0));
        let can_fail = matches!(tree[id].kind, Kind::Try);
        let root = if can_fail { tree[id].kids[0] } else { id };
        let names: Vec<Ident> = (0..update.operands.len())
            .map(|n| hidden("operand", n))
            .collect();
        let (values, given): (Vec<_>, Vec<_>) = update
            .operands
            .iter()
            .zip(&names)
            .map(|(operand, held)| self.operand(root, operand, held))
            .unzip();
        let is_text =
            |(operand, _): &(&Operand, TokenStream)| operand.preparation == Preparation::Format;
        let (texts, others): (Vec<_>, Vec<_>) =
            update.operands.iter().zip(given).partition(is_text);
        let mut spine = self.in_mode(Mode::Spine).with(
            others
                .into_iter()
                .map(|(operand, given)| (operand.node, given)),
        );
        for (operand, text) in texts {
            let written = spine.expr(tree[operand.node].kids[0]);
            spine = spine.with([(
                operand.node,
                quote!((#written).write_fmt(__forerun::core::format_args!("{}", #text))),
            )]);
        }
        // The keeper has only a reference, out of which `x = f(x)` cannot move.
        let check = update.copied.map(|old| {
            let question = self.ask("clone");
            spine = spine.with([(old, self.copied(&question, &spine.expr(old)))]);
            quote!(#question.expect_copy();)
        });
        let (spine, outcome) = (spine.expr(root), hidden("outcome", 0));
        let spine = update
            .line
            .map_or(spine.clone(), |line| self.record(root, spine, line));
        let apply = if can_fail {
            self.frame.failures.borrow_mut().insert(id);
            let handle = failure(id).1;
            quote! {
                let #outcome = #spine;
                !__forerun::Passable::fails(&#outcome) || {
                    #handle.at_home().set(__forerun::Some(#outcome)); false
                }
            }
        } else {
            quote!(let _ = #spine; true)
        };
        let sink = update
            .sink
            .map_or_else(world, |n| self.task.variables[n].ident());
        quote!((match (#(#values,)*) {
            (#(mut #names,)*) => {
                #check #iteration.defer(#sink, move |#target| { #apply })
            }
        }))
    }
}
