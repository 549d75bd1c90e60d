//! The copies of callees.
//!
//! A copy is a method of a unit struct, so that an elided lifetime in its result means what it did
//! in the original, however many views the copy takes.

use super::questions::{Frame, Questions, dead};
use super::{Emitter, Mode, Writer, hidden, iteration, world};
use crate::analyse::plan::{Callee, Form, Role};
use crate::index::{FunctionId, Owner};
use crate::tokens::respan;
use crate::tree::BODY;
use proc_macro2::{Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use std::rc::Rc;
use syn::{FnArg, GenericParam, ItemImpl, Lifetime, Type};

/// The type of an `impl`, as it can stand wherever `Self` did.
fn spelt(owner: &Type) -> TokenStream {
    let Type::Path(path) = owner else {
        return quote!(<#owner>);
    };
    let mut path = path.clone();
    for segment in &mut path.path.segments {
        if let syn::PathArguments::AngleBracketed(list) = &mut segment.arguments {
            list.colon2_token.get_or_insert_default();
        }
    }
    path.into_token_stream()
}

/// The code with `Self` and its associated types spelt out.
fn without_self(
    code: TokenStream,
    owner: &TokenStream,
    types: &[(String, TokenStream)],
) -> TokenStream {
    let (trees, mut tokens, mut skipped) =
        (code.into_iter().collect::<Vec<_>>(), TokenStream::new(), 0);
    for (at, tree) in trees.iter().enumerate() {
        let associated = match &trees[at + 1..] {
            [
                TokenTree::Punct(_),
                TokenTree::Punct(_),
                TokenTree::Ident(name),
                ..,
            ] => types.iter().find(|own| *name == own.0),
            _ => None,
        };
        match (tree, associated) {
            _ if skipped > 0 => skipped -= 1,
            (TokenTree::Ident(word), Some((_, defined))) if word == "Self" => {
                tokens.extend(without_self(defined.clone(), owner, types));
                skipped = 3;
            }
            (TokenTree::Ident(word), None) if word == "Self" => tokens.extend(owner.clone()),
            (TokenTree::Group(group), _) => {
                let mut inner = Group::new(
                    group.delimiter(),
                    without_self(group.stream(), owner, types),
                );
                inner.set_span(group.span());
                tokens.extend([TokenTree::from(inner)]);
            }
            _ => tokens.extend([tree.clone()]),
        }
    }
    tokens
}

/// The names of the type and constant parameters.
pub(super) fn named(generics: &syn::Generics) -> impl Iterator<Item = &Ident> {
    generics
        .params
        .iter()
        .filter_map(|parameter| match parameter {
            GenericParam::Type(parameter) => Some(&parameter.ident),
            GenericParam::Const(parameter) => Some(&parameter.ident),
            GenericParam::Lifetime(_) => None,
        })
}

pub(super) fn struct_name(copy: usize) -> Ident {
    format_ident!("__ForerunCopy{copy}")
}

impl Emitter<'_> {
    /// The `impl` of a function, with its tokens where the function's are.
    pub(super) fn impl_of(&self, function: FunctionId) -> Option<ItemImpl> {
        let Owner::Impl(id) = self.index.functions[function].owner else {
            return None;
        };
        syn::parse2(respan(
            self.index.impl_header(id)?.into_token_stream(),
            self.span,
        ))
        .ok()
    }

    fn parsed(&self, text: &str) -> TokenStream {
        respan(text.parse().unwrap_or_default(), self.span)
    }

    /// The copies that stand beside a nested function, or with `None` those that stand first.
    pub(super) fn copies(&self, beside: Option<FunctionId>) -> TokenStream {
        let entries: Vec<usize> = self
            .plan
            .twin
            .iter()
            .flat_map(|twin| &twin.copies)
            .map(|copy| copy.1)
            .collect();
        let is_here = |(id, copy): &(usize, &Callee)| {
            copy.is_beside.then_some(copy.function) == beside
                && !entries.contains(id)
                && copy.is_called
        };
        let item = |(id, copy): (usize, &Callee)| {
            let (name, allow, methods) = (
                struct_name(id),
                self.lints.allow(),
                self.methods(copy, &format_ident!("call")),
            );
            quote!(#allow struct #name; #allow impl #name { #methods })
        };
        self.plan
            .copies
            .iter()
            .enumerate()
            .filter(is_here)
            .map(item)
            .collect()
    }

    /// The patterns and types of a copy's parameters, and the lifetimes that they need.
    fn parameters(
        &self,
        copy: &Callee,
        lent: &Lifetime,
        owner: Option<&Type>,
    ) -> (Vec<(TokenStream, TokenStream)>, Vec<Lifetime>) {
        let (tree, lasting) = (
            &copy.code.tree,
            Lifetime::new("'__lasting", Span::call_site()),
        );
        let (mut list, mut lifetimes) = (Vec::new(), Vec::new());
        let wanted = [
            (
                copy.needs.iteration,
                iteration(),
                quote!(&__forerun::Iteration<'_>),
            ),
            (copy.needs.depth, hidden("depth", 0), quote!(u32)),
            (
                copy.needs.world,
                world(),
                quote!(__forerun::Sink<#lasting, ()>),
            ),
            (
                copy.is_told,
                hidden("owner", 0),
                quote!(__forerun::Question<#owner, __forerun::No>),
            ),
        ];
        list.extend(
            wanted
                .into_iter()
                .filter(|it| it.0)
                .map(|(_, name, ty)| (quote!(#name), ty)),
        );
        for (n, input) in tree
            .header
            .inputs
            .iter()
            .enumerate()
            .filter(|(n, _)| !copy.replaced.contains(n))
        {
            let (pattern, mut ty) = match input {
                FnArg::Typed(typed) => (typed.pat.to_token_stream(), (*typed.ty).clone()),
                FnArg::Receiver(own) => {
                    let (keyword, name) = (
                        own.mutability.filter(|_| own.reference.is_none()),
                        hidden("self", 0),
                    );
                    (quote!(#keyword #name), (*own.ty).clone())
                }
            };
            if let (Type::Reference(reference), true) = (&mut ty, copy.lender == Some(n)) {
                reference.lifetime = Some(lent.clone());
            }
            list.push((pattern, ty.into_token_stream()));
        }
        for (variable, ty) in copy.task.variables.iter().zip(&copy.types) {
            let is_lender = copy
                .lender
                .is_some_and(|n| tree.parameters[n].binds.contains(&variable.path.root));
            let (ident, ty, borrow) = (
                variable.ident(),
                respan(ty.to_token_stream(), self.span),
                is_lender.then_some(lent),
            );
            let own = match (variable.is_lasting, variable.role) {
                (true, _) => lasting.clone(),
                (_, Role::Shared) if is_lender => lent.clone(),
                _ => lifetimes
                    .push_mut(Lifetime::new(
                        &format!("'__own_{}", variable.number),
                        Span::call_site(),
                    ))
                    .clone(),
            };
            let form = if variable.form == Form::Borrowed {
                quote!(Borrowed)
            } else {
                quote!(Owned)
            };
            let keyword = variable.is_exclusive.then(|| quote!(mut));
            list.push((
                quote!(#ident),
                match variable.role {
                    Role::Shared => quote!(__forerun::Shared<#own, #ty>),
                    Role::Sink => quote!(__forerun::Sink<#own, &#own mut #ty>),
                    _ => quote!(&#borrow #keyword __forerun::View<'_, #ty, __forerun::#form>),
                },
            ));
        }
        (list, lifetimes)
    }

    fn body(&self, copy: &Callee) -> TokenStream {
        let (questions, frame, iteration, depth) = (
            Questions::default(),
            Frame::new(&copy.task, None),
            iteration(),
            hidden("depth", 0),
        );
        let writer = Writer {
            emitter: self,
            code: &copy.code,
            task: &copy.task,
            mode: if copy.is_plain {
                Mode::Plain
            } else {
                Mode::Tracked
            },
            questions: &questions,
            frame: &frame,
            is_copy: true,
            is_pure: false,
            depth: quote!(#depth),
            overrides: Rc::default(),
        };
        let (whole, mut block) = (
            writer.take_whole(),
            Group::new(proc_macro2::Delimiter::Brace, writer.expr(BODY)),
        );
        block.set_span(self.span);
        let tree = &copy.code.tree;
        let phantoms = frame
            .phantoms()
            .into_iter()
            .filter_map(|(local, question)| {
                let ty = match tree
                    .header
                    .inputs
                    .iter()
                    .zip(&tree.parameters)
                    .find(|(_, pattern)| pattern.binds.contains(&local))?
                    .0
                {
                    FnArg::Receiver(own) => &own.ty,
                    FnArg::Typed(typed) => &typed.ty,
                };
                // An `impl Trait` can be named only through the view that has it.
                let view = copy.task.variables.iter().find(|variable| {
                    variable.path.root == local && crate::tokens::has_word(ty, "impl")
                });
                Some(match view {
                    Some(view) => {
                        let (ident, borrow) = (
                            view.ident(),
                            if view.form == Form::Borrowed {
                                quote!()
                            } else {
                                quote!(&)
                            },
                        );
                        quote!(#question.link(&#borrow **#ident);)
                    }
                    None => quote!(let _: #ty = #question.value();),
                })
            });
        let links = dead(&phantoms.collect());
        let check = copy.is_recursive.then(|| quote!(#iteration.call();));
        let named = self
            .index
            .impl_of(copy.function)
            .and_then(|own| own.trait_path.as_ref())
            .filter(|path| path.len() > 1);
        let import = named
            .map(|path| path.join("::").parse::<TokenStream>().unwrap_or_default())
            .into_iter();
        let body = questions.around(quote!({ #links #whole #check #block }));
        quote!(#(use #import as _;)* #body)
    }

    /// The method that is the copy, and those that go with it.
    pub(super) fn methods(&self, copy: &Callee, name: &Ident) -> TokenStream {
        let (header, function, own) = (
            &copy.code.tree.header,
            &self.index.functions[copy.function],
            self.impl_of(copy.function),
        );
        let written = copy.lender.and_then(|n| match &header.inputs[n] {
            FnArg::Receiver(own) => own.reference.as_ref()?.1.clone(),
            FnArg::Typed(typed) if let Type::Reference(reference) = &*typed.ty => {
                reference.lifetime.clone()
            }
            FnArg::Typed(_) => None,
        });
        let lent = written
            .clone()
            .filter(|own| own.ident != "_")
            .unwrap_or_else(|| Lifetime::new("'__lent", Span::call_site()));
        let (parameters, lifetimes) =
            self.parameters(copy, &lent, own.as_ref().map(|own| &*own.self_ty));
        let all = || {
            own.iter()
                .map(|own| &own.generics)
                .chain([&header.generics])
        };
        let (first, last): (Vec<_>, Vec<_>) = all()
            .flat_map(|generics| &generics.params)
            .partition(|it| matches!(it, GenericParam::Lifetime(_)));
        let bounds: Vec<_> = all()
            .flat_map(|generics| &generics.where_clause)
            .flat_map(|clause| &clause.predicates)
            .collect();
        let (outlives, output) = (copy.lender.map(|_| quote!(: #lent)), &header.output);
        let declare = |name: &Ident, patterns: Vec<TokenStream>| {
            let types = parameters.iter().map(|parameter| &parameter.1);
            quote! {
                pub fn #name<'__lent, #(#first,)* '__lasting #outlives, #(#lifetimes,)* #(#last),*>
                (&#lent self, #(#patterns: #types),*) #output where #(#bounds,)*
            }
        };
        let (attributes, allow) = (
            self.parsed(&function.attributes.join(" ")),
            self.lints.allow_also(&function.around.allowed),
        );
        let (patterns, body) = (
            parameters
                .iter()
                .map(|parameter| parameter.0.clone())
                .collect(),
            self.body(copy),
        );
        let mut methods = match copy.leaf {
            None => {
                let declared = declare(name, patterns);
                quote!(#attributes #allow #declared { #body })
            }
            Some(leaf) => {
                let names: Vec<Ident> = (0..parameters.len())
                    .map(|n| hidden("parameter", n))
                    .collect();
                let (chooser, declared) = (
                    declare(name, names.iter().map(ToTokens::to_token_stream).collect()),
                    declare(&format_ident!("with_sites"), patterns),
                );
                let (generics, needs): (Vec<_>, _) = (
                    all().flat_map(named).collect(),
                    self.plan.copies[leaf].needs,
                );
                let is_passed = [needs.iteration, needs.depth]
                    .into_iter()
                    .chain(copy.needs.world.then_some(needs.world))
                    .chain(std::iter::repeat(true));
                let (passed, leaf) = (
                    names.iter().zip(is_passed).filter(|it| it.1).map(|it| it.0),
                    struct_name(leaf),
                );
                let (iteration, depth) = (&names[0], &names[1]);
                quote! {
                    #attributes #allow #declared { #body }
                    #attributes #allow #chooser {
                        if #iteration.may_split(#depth) {
                            self.with_sites::<#(#generics),*>(#(#names),*)
                        } else { #leaf.call::<#(#generics),*>(#(#passed),*) }
                    }
                }
            }
        };
        let Some(own) = own else {
            return self.lints.quiet(methods);
        };
        let (owner, generics, bounds, teller) = (
            &own.self_ty,
            &own.generics,
            &own.generics.where_clause,
            format_ident!("owner_for_{name}"),
        );
        methods.extend(
            quote! {
                fn #teller #generics(_: &#owner) -> __forerun::Question<#owner, __forerun::No>
                #bounds { __forerun::Question::OPEN }
            }
            .into_iter()
            .filter(|_| copy.is_told),
        );
        let types = self
            .index
            .impl_of(copy.function)
            .into_iter()
            .flat_map(|own| &own.types);
        let types: Vec<_> = types
            .map(|(name, defined)| (name.clone(), self.parsed(defined)))
            .collect();
        self.lints
            .quiet(without_self(methods, &spelt(owner), &types))
    }
}
