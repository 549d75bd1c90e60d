//! The function's mirror, which copies the user's types that are not `Clone`.

use super::questions::dead;
use super::{Emitter, hidden};
use crate::index::Mirrored;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

/// The name of a field, a variant or a module, which may be a number or a keyword.
fn name(text: &str) -> TokenStream {
    let is_plain = text.starts_with(char::is_numeric) || text == "crate" || text.starts_with("r#");
    let prefix = if is_plain { "" } else { "r#" };
    format!("{prefix}{text}").parse().unwrap_or_default()
}

fn implementation(own: &Mirrored) -> TokenStream {
    let path = own.path.iter().map(|step| name(step));
    let (ty, value, mut count) = (quote!(#(#path)::*), hidden("value", 0), 0);
    let (mut questions, mut links, mut copies) = (Vec::<Ident>::new(), Vec::new(), Vec::new());
    for (variant, fields) in &own.variants {
        let variant = (!variant.is_empty()).then(|| name(variant)).into_iter();
        let numbers = count..count + fields.len();
        let bound: Vec<_> = numbers.clone().map(|n| hidden("field", n)).collect();
        let asked: Vec<_> = numbers.map(|n| hidden("question", n)).collect();
        let (constructor, fields) = (
            quote!(#ty #(::#variant)*),
            Vec::from_iter(fields.iter().map(|field| name(field))),
        );
        let pattern = quote!(#constructor { #(#fields: #bound),* });
        links.push(quote!(#pattern => { #(#asked.link(#bound);)* }));
        copies.push(quote!(#pattern => #constructor {
            #(#fields: __forerun::copied((&&&__forerun::peel(#bound).by::<Self>()).__copier(), #bound)),*
        }));
        count += fields.len();
        questions.extend(asked);
    }
    let open = |ty: TokenStream| quote!(__forerun::Question::<#ty, __forerun::No>::OPEN);
    let (whole, field) = (open(ty.clone()), open(quote!(_)));
    let links = dead(&quote!(match &#whole.value() { #(#links)* }));
    quote! {
        impl __forerun::Mirrors<#ty> for __ForerunMirror {
            fn can() -> bool {
                use __forerun::tiers::*;
                #(let #questions = #field;)*
                #links
                !__forerun::is_yes((&&#whole.subject()).__drop())
                    #(&& (&&&#questions.subject().by::<Self>()).__copier().is_some())*
            }

            #[inline]
            fn mirror(#value: &#ty) -> #ty {
                use __forerun::tiers::*;
                match #value { #(#copies,)* }
            }
        }
    }
}

impl Emitter<'_> {
    /// The items of the mirror, if the function needs one.
    pub(super) fn mirror_items(&self) -> TokenStream {
        let (allow, all) = (
            self.lints.allow(),
            self.plan.mirrored.iter().map(implementation),
        );
        let declared = (all.len() > 0).then(|| quote!(#allow enum __ForerunMirror {}));
        quote!(#declared #(#allow #all)*)
    }
}

impl super::Writer<'_> {
    /// Whether the code can name a mirror that knows any type.
    pub(super) fn has_mirror(&self) -> bool {
        !self.is_copy && !self.emitter.plan.mirrored.is_empty()
    }

    /// A question's subject beside the mirror.
    pub(super) fn by_mirror(&self, subject: &TokenStream) -> TokenStream {
        match self.has_mirror() {
            true => quote!(#subject.by::<__ForerunMirror>()),
            false => quote!(#subject.by::<__forerun::No>()),
        }
    }
}
