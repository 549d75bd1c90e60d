//! The items by which sites in other modules call a helper.
//!
//! A method gets hidden methods beside it. A function gets a type of its own name, so that whatever
//! brings the function into scope brings the type too.

use super::Emitter;
use super::questions::typed;
use crate::analyse::Code;
use crate::analyse::plan::Variant;
use crate::index::FunctionId;
use crate::tokens::respan;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{ExprPath, ItemFn};

pub(super) fn variant_name(variant: Variant) -> Ident {
    format_ident!("{}", format!("{variant:?}").to_lowercase())
}

/// The method that hands out the fields of a helper's receiver.
pub(super) fn fields_name(helper: &str, is_mut: bool) -> Ident {
    format_ident!(
        "__forerun_fields_{}_{helper}",
        if is_mut { "mut" } else { "ref" }
    )
}

impl Emitter<'_> {
    fn getter(&self, function: FunctionId) -> Ident {
        format_ident!("__forerun_twin_{}", self.index.functions[function].name)
    }

    /// An expression for a helper's twin, and the type of its `impl`. A call has either a path, or
    /// a receiver that is given as dead code.
    pub(super) fn twin_handle(
        &self,
        function: FunctionId,
        path: Option<ExprPath>,
        receiver: Option<(TokenStream, TokenStream)>,
    ) -> TokenStream {
        let getter = self.getter(function);
        match (path, receiver) {
            (_, Some((shadows, receiver))) => typed(
                &quote!(#shadows (#receiver).#getter()),
                &quote!(__forerun::core::default::Default::default()),
            ),
            (Some(mut path), None) if self.index.impl_of(function).is_some() => {
                path.path.segments.pop();
                quote!(#path #getter())
            }
            (path, None) => quote!(#path::#getter()),
        }
    }

    /// The items of the twin: those inside the helper, and those beside it.
    pub(super) fn twin(&self, code: &Code, function: &ItemFn) -> (TokenStream, TokenStream) {
        let (Some(twin), Some(id)) = (&self.plan.twin, code.function) else {
            return (quote!(), quote!());
        };
        let (allow, getter, name) = (self.lints.allow(), self.getter(id), &function.sig.ident);
        let methods = twin
            .copies
            .iter()
            .map(|&(variant, copy)| self.methods(&self.plan.copies[copy], &variant_name(variant)));
        let mut inside = quote! {
            #allow #[derive(Default)] #[doc(hidden)] pub struct __ForerunTwin;
            #allow impl __ForerunTwin { #(#methods)* }
        };
        let Some(own) = self.impl_of(id) else {
            inside.extend(quote! {
                #allow impl #name {
                    #[doc(hidden)] pub(crate) fn #getter() -> (__ForerunTwin, ()) {
                        (__ForerunTwin, ())
                    }
                }
            });
            let visibility = &function.vis;
            return (
                inside,
                quote!(#allow #[doc(hidden)] #visibility enum #name {}),
            );
        };
        let (generics, owner, bounds) = (&own.generics, &own.self_ty, &own.generics.where_clause);
        let (fields, types): (Vec<_>, Vec<_>) = twin
            .fields
            .iter()
            .map(|(field, ty)| (field, respan(ty.to_token_stream(), self.span)))
            .unzip();
        let [by_ref, by_mut] =
            [false, true].map(|is_mut| fields_name(&self.index.functions[id].name, is_mut));
        let receiver = function.sig.receiver().map(|_| quote!(&self));
        inside.extend(quote! {
            #allow impl #generics #owner #bounds {
                pub(crate) fn #getter(#receiver) -> (
                    __ForerunTwin, __forerun::Question<Self, __forerun::No>
                ) { (__ForerunTwin, __forerun::Question::OPEN) }
                pub(crate) fn #by_ref(&self) -> (#(&#types,)*) { (#(&self.#fields,)*) }
                pub(crate) fn #by_mut(&mut self) -> (#(&mut #types,)*) { (#(&mut self.#fields,)*) }
            }
        });
        (inside, quote!())
    }
}
