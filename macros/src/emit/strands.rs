//! The variables of a loop's backbone: handing them to the keeper, and stepping them.

use super::episode::{Episode, beside, scope};
use crate::analyse::backbone::{self, Backbone};
use crate::lower::Lower;
use crate::tokens::{hidden, nth, pairs, runtime};
use proc_macro2::TokenStream;
use quote::quote;
use syn::Pat;

/// The closure that takes the backbone from one iteration's start to the next's.
pub(super) fn step(
    episode: &Episode<'_, '_>,
    backbone: &Backbone,
    task: &Lower<'_>,
    pattern: &Pat,
) -> TokenStream {
    let (runtime, input, slot) = (runtime(), hidden("input", 0), hidden("slot", 0));
    let start = |variable: usize| {
        let at = backbone
            .strands
            .iter()
            .position(|strand| strand.variable == variable);
        let value = nth(&quote!(#input.state), at.unwrap_or_default());
        quote!(::core::clone::Clone::clone(&#value))
    };
    let strands = backbone.strands.iter().map(|strand| {
        let mut walk = backbone::stepping(task);
        walk.lengths = (backbone.lengths.iter().map(|&n| &episode.variables[n])).map(|v| (v.path.clone(), beside(v, "length"))).collect();
        let mut steps = strand.steps.clone();
        steps.iter_mut().for_each(|step| walk.statement(step, true));
        let copies = strand.needs.iter().map(|&n| {
            let variable = &episode.variables[n];
            let (ident, kind, copy, value) = (&variable.ident, beside(variable, "kind"), beside(variable, "copy"), start(n));
            (quote!(let mut #copy = #value;), quote!(let #ident = &mut #kind.step(&mut #copy);))
        });
        let (copies, views): (Vec<_>, Vec<_>) = copies.unzip();
        let item = strand.uses_item.then(|| {
            quote!(let mut #slot = ::core::default::Default::default(); let #pattern = #runtime::Open::open(&#input.item, &mut #slot);)
        });
        let variable = &episode.variables[strand.variable];
        let (ahead, result, unchanged) = (beside(variable, "ahead"), beside(variable, "copy"), start(strand.variable));
        quote!(if #ahead { #(#copies)* { #(#views)* #item #(#steps)* } #result } else { #unchanged })
    });
    let next = pairs(strands);
    quote!(|#input| ::core::option::Option::Some(#next))
}

/// Puts the variables into the scope, those of the backbone last.
pub(super) fn gather(episode: &Episode<'_, '_>, backbone: &Backbone) -> TokenStream {
    let (runtime, scope, witnesses) = (runtime(), scope(), &backbone.witnesses);
    let pinned = || backbone.lengths.iter().map(|&n| &episode.variables[n]);
    let lengths = pinned().map(|variable| {
        let view = variable.outer.as_ref().map(|outer| &outer.ident);
        let (source, length) = (
            view.map_or(variable.source.clone(), |view| quote!(#view)),
            beside(variable, "length"),
        );
        quote!(let #length = #source.len();)
    });
    let ordinary = episode.gather(|n| backbone.strands.iter().any(|strand| strand.variable == n));
    let pins = pinned().map(|variable| beside(variable, "handle"));
    let (kinds, carries): (Vec<_>, Vec<_>) = (backbone.strands.iter())
        .map(|strand| {
            let variable = &episode.variables[strand.variable];
            let [target, kind, handle, ahead] = ["target", "kind", "handle", "ahead"].map(|what| beside(variable, what));
            let (borrowed, name) = (episode.borrowed(variable), variable.name());
            let needs = strand.needs.iter().map(|&n| beside(&episode.variables[n], "kind"));
            let kinds = quote!(let #target = #borrowed; let #kind = (&&&#runtime::probe_mut(&#target)).__step(&#target.1););
            let carry = quote! {
                let #ahead = true #(&& #needs.is_light())*;
                let #handle = (&&&&&&#runtime::probe_mut(&#target)).__layout();
                let (#target, #handle) = #kind.carry(&mut #scope, #name, #target, #handle, #ahead);
            };
            (kinds, carry)
        })
        .unzip();
    quote! {
        #(let #witnesses = #runtime::Probe::default();)*
        #(#lengths)* #ordinary #(#scope.pin_length(&#pins);)* #(#kinds)* #(#carries)*
    }
}
