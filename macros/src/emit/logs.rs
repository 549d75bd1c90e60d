//! The macros of `log` and `tracing`.

use super::Writer;
use crate::tree::{Family, Kind, NodeId};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

fn log_level(name: &str) -> TokenStream {
    let name = format_ident!("{}{}", name[..1].to_uppercase(), &name[1..]);
    quote!(::log::Level::#name)
}

impl Writer<'_> {
    /// The code, unless the level of the macro at a node is off.
    pub(super) fn if_enabled(&self, id: NodeId, inner: &TokenStream) -> TokenStream {
        let Kind::Macro(Family::Log(owner, level), _) = &self.code.tree[id].kind else {
            return inner.clone();
        };
        let is_enabled = if owner == "log" {
            let level = log_level(level);
            quote!(#level <= ::log::STATIC_MAX_LEVEL && #level <= ::log::max_level())
        } else {
            // With its `log` feature, tracing writes to that crate while it has no subscriber.
            let level = format_ident!("{}", level.to_uppercase());
            quote!(::tracing::Level::#level <= ::tracing::level_filters::LevelFilter::current()
                || ::tracing::if_log_enabled!(::tracing::Level::#level, { true } else { false }))
        };
        quote!((if #is_enabled { #inner; }))
    }

    /// What the `call` of the macro at a node would do if it stood on another line.
    pub(super) fn record(&self, id: NodeId, call: TokenStream, line: u32) -> TokenStream {
        let Kind::Macro(Family::Log(_, level), _) = &self.code.tree[id].kind else {
            return call;
        };
        let (level, message) = (log_level(level), call.into_iter().last());
        quote! {
            ::log::Log::log(
                ::log::logger(),
                &::log::Record::builder()
                    .args(__forerun::core::format_args! #message)
                    .level(#level)
                    .target(__forerun::core::module_path!())
                    .module_path_static(__forerun::Some(__forerun::core::module_path!()))
                    .file_static(__forerun::Some(__forerun::core::file!()))
                    .line(__forerun::Some(#line))
                    .build(),
            )
        }
    }
}
