//! What the attributes of an item say about it.

use super::Surroundings;
use super::cfg::conditions;
use crate::tokens::{compact, is_in, words};
use syn::{Attribute, Meta};

/// Attributes that change nothing about what a function does.
const INERT: &str = "doc cfg allow warn deny forbid expect must_use deprecated test bench ignore \
    should_panic no_mangle export_name link_section unsafe automatically_derived macro_use path \
    rustfmt clippy diagnostic no_implicit_prelude";

/// Attributes that a copy of the function must have too.
pub(super) const BEARING: &str = "inline cold track_caller target_feature";

/// The attributes themselves, with those inside a `cfg_attr`, and whether each is inside one.
pub(super) fn metas(attributes: &[Attribute]) -> Vec<(Meta, bool)> {
    fn open(meta: &Meta, is_inside: bool) -> Vec<(Meta, bool)> {
        let parser = syn::punctuated::Punctuated::<Meta, syn::Token![,]>::parse_terminated;
        match meta {
            Meta::List(list) if list.path.is_ident("cfg_attr") => {
                let inner = list.parse_args_with(parser).unwrap_or_default();
                inner
                    .iter()
                    .skip(1)
                    .flat_map(|meta| open(meta, true))
                    .collect()
            }
            _ => vec![(meta.clone(), is_inside)],
        }
    }
    let relevant = attributes
        .iter()
        .filter(|attribute| !attribute.path().is_ident("doc"));
    relevant
        .flat_map(|attribute| open(&attribute.meta, false))
        .collect()
}

/// The first attribute that is a macro, other than Forerun's.
pub(super) fn rewriter(attributes: &[Attribute]) -> Option<String> {
    metas(attributes).into_iter().find_map(|(meta, _)| {
        let path = words(meta.path());
        let is_known = is_in(INERT, &path[0]) || is_in(BEARING, &path[0]);
        (!is_known && path.last()? != "speculative").then(|| compact(meta.path()))
    })
}

pub(super) fn listed(attributes: &[Attribute], name: &str) -> Vec<String> {
    listed_if(attributes, name, |_| true)
}

/// The same, of the attributes that are `wanted` by whether they are in a `cfg_attr`.
pub(super) fn listed_if(
    attributes: &[Attribute],
    name: &str,
    wanted: fn(bool) -> bool,
) -> Vec<String> {
    let of = |(meta, is_conditional)| match meta {
        Meta::List(list) if list.path.is_ident(name) && wanted(is_conditional) => {
            Some(compact(&list.tokens))
        }
        _ => None,
    };
    let lists: Vec<String> = metas(attributes).into_iter().filter_map(of).collect();
    let items = lists.iter().flat_map(|list| list.split(','));
    items
        .filter(|item| !item.is_empty())
        .map(String::from)
        .collect()
}

impl Surroundings {
    /// The same, inside an item that has these attributes.
    pub fn under(mut self, attributes: &[Attribute]) -> Self {
        self.cfg.extend(conditions(attributes));
        self.forbidden.extend(listed(attributes, "forbid"));
        let allowed = [listed(attributes, "allow"), listed(attributes, "expect")].concat();
        let is_lint = |name: &String| {
            name.chars()
                .all(|c| c.is_alphanumeric() || "_:".contains(c))
        };
        self.allowed.extend(allowed.into_iter().filter(is_lint));
        self
    }
}
