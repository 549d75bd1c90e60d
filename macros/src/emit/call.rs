//! The calls of copies and of twins.

use super::callee::{named, struct_name};
use super::questions::typed;
use super::{Writer, hidden, iteration, world};
use crate::analyse::plan::{Argument, Call, Needs, Passing, Target};
use crate::index::FunctionId;
use crate::tree::{Kind, NodeId};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

/// The arguments that a copy is handed beside its own.
fn context(needs: Needs, depth: &TokenStream) -> TokenStream {
    let (iteration, world) = (
        needs.iteration.then(iteration).into_iter(),
        needs.world.then(world).into_iter(),
    );
    let depth = needs.depth.then_some(depth).into_iter();
    quote!(#(#iteration,)* #(#depth,)* #(#world,)*)
}

impl Writer<'_> {
    fn argument(&self, argument: &Argument) -> TokenStream {
        match argument {
            Argument::Written(node) => self.expr(*node),
            Argument::Receiver(node, steps, borrow) => {
                let (stars, receiver) = (std::iter::repeat_n(quote!(*), *steps), self.expr(*node));
                let borrow = borrow.map(|is_mut| if is_mut { quote!(&mut) } else { quote!(&) });
                quote!(#borrow #(#stars)* (#receiver))
            }
            Argument::Direct(inner, is_mut) => match (self.argument(inner), is_mut) {
                (inner, true) => {
                    quote!(&mut __forerun::View::<_, __forerun::Borrowed>::direct(#inner))
                }
                (inner, false) => quote!(&__forerun::View::<_, __forerun::Owned>::frozen(#inner)),
            },
            Argument::Variable(n, passing) => {
                let ident = self.task.variables[*n].ident();
                match passing {
                    Passing::Same => quote!(#ident),
                    Passing::View(true) => quote!(&mut *#ident),
                    Passing::View(false) => quote!(&*#ident),
                    Passing::Converted(true, false) => {
                        quote!(&mut __forerun::View::reborrow(&mut *#ident))
                    }
                    Passing::Converted(true, true) => {
                        quote!(&mut __forerun::View::reborrow_slice(&mut *#ident))
                    }
                    Passing::Converted(false, false) => quote!(&__forerun::View::show(&*#ident)),
                    Passing::Converted(false, true) => {
                        quote!(&__forerun::View::show_slice(&*#ident))
                    }
                    Passing::Shown => {
                        quote!(&__forerun::View::<_, __forerun::Owned>::frozen(#ident.get()))
                    }
                }
            }
        }
    }

    /// The path that a call names, and the generic arguments for the copy.
    fn callee_path(
        &self,
        id: NodeId,
        function: FunctionId,
    ) -> (Option<syn::ExprPath>, TokenStream) {
        let tree = &self.code.tree;
        let (path, written) = match tree[id].kind {
            Kind::Call => {
                let mut path: Option<syn::ExprPath> =
                    syn::parse2(tree.fill(tree[id].kids[0], [])).ok();
                let last = path.as_mut().and_then(|path| path.path.segments.last_mut());
                let written = last.and_then(|last| {
                    syn::parse2(std::mem::take(&mut last.arguments).into_token_stream()).ok()
                });
                (path, written)
            }
            _ => (
                None,
                syn::parse2::<syn::ExprMethodCall>(
                    tree.fill(id, tree[id].kids.iter().map(|_| quote!(x))),
                )
                .ok()
                .and_then(|call| call.turbofish),
            ),
        };
        let inferred = self
            .emitter
            .impl_of(function)
            .map_or(0, |own| named(&own.generics).count());
        let generics = written.map(|written: syn::AngleBracketedGenericArguments| {
            let (inferred, written) = (std::iter::repeat_n(quote!(_), inferred), written.args);
            quote!(::<#(#inferred,)* #written>)
        });
        (path, generics.unwrap_or_default())
    }

    pub(super) fn call(&self, id: NodeId, call: &Call) -> TokenStream {
        let (depth, arguments): (_, Vec<_>) = (
            &self.depth,
            call.arguments
                .iter()
                .map(|argument| self.argument(argument))
                .collect(),
        );
        let (depth, receiver) = (
            quote!(#depth + 1),
            call.owner.map(|receiver| self.rehearsed(receiver)),
        );
        let own = match call.target {
            Target::Copy(copy) => {
                let (name, copy) = (struct_name(copy), &self.emitter.plan.copies[copy]);
                let owner = receiver
                    .map(|(shadows, receiver)| {
                        typed(
                            &quote!(#shadows #name::owner_for_call(&#receiver)),
                            &quote!(__forerun::Question::OPEN),
                        )
                    })
                    .into_iter();
                let (context, generics) = (
                    context(copy.needs, &depth),
                    self.callee_path(id, copy.function).1,
                );
                quote!(#name.call #generics(#context #(#owner,)* #(#arguments),*))
            }
            Target::Twin(function, variant) => {
                let (twin, owner, (path, generics)) = (
                    hidden("twin", 0),
                    hidden("owner", 0),
                    self.callee_path(id, function),
                );
                let handle = self.emitter.twin_handle(function, path, receiver);
                let (context, method) = (
                    context(Needs::ALL, &depth),
                    super::twin::variant_name(variant),
                );
                let told = self
                    .emitter
                    .index
                    .impl_of(function)
                    .map(|_| quote!(#owner,));
                quote!((match #handle {
                    (#twin, #owner) => #twin.#method #generics(
                        #context #told #(#arguments),*
                    )
                }))
            }
        };
        match self.code.tree[id].kind {
            Kind::Index(_) => quote!((*#own)),
            _ => own,
        }
    }

    /// A call of a plain copy of the function with the function's own arguments.
    pub(super) fn own_call(&self, copy: usize) -> TokenStream {
        let (tree, name) = (&self.code.tree, struct_name(copy));
        let own = self
            .emitter
            .impl_of(self.emitter.plan.copies[copy].function);
        let inferred = own
            .iter()
            .flat_map(|own| named(&own.generics))
            .map(|_| quote!(_));
        let (generics, arguments) = (
            named(&tree.header.generics),
            tree.parameters
                .iter()
                .map(|pattern| self.name(pattern.binds[0])),
        );
        quote!(#name.call::<#(#inferred,)* #(#generics),*>(#(#arguments),*))
    }
}
