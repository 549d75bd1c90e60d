//! Macro calls. The standard ones are looked into, and so are those that `by_example` can expand.
//! Any other may hide a jump, an effect or a variable, so its site runs in order.

use super::{Lower, Stage};
use crate::analyse::names;
use crate::analyse::place::resolve;
use crate::analyse::roles::Want;
use crate::by_example::Expander;
use crate::tokens::{bare, captures, hidden, iteration, runtime, verbatim};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{Expr, ExprLit, Ident, Lit, Macro, Pat, Token, parse_quote};

fn arguments(call: &Macro) -> Option<Vec<Expr>> {
    let list = call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated);
    Some(list.ok()?.into_iter().collect())
}

/// The target of a `write!` that only formats.
pub(super) fn text() -> Ident {
    hidden("text", 0)
}

/// The text that `write`, a `write!` to `text()`, comes to.
pub(super) fn pieces(write: &TokenStream) -> TokenStream {
    let (runtime, text, written) = (runtime(), text(), hidden("written", 0));
    quote!({ let mut #text = #runtime::Pieces::default(); let #written = #write; #text.finish(#written) })
}

impl Lower<'_> {
    pub(super) fn macro_call(&mut self, expr: &mut Expr, discarded: bool) {
        Expander::new(self.facts).visit_expr_mut(expr);
        let Expr::Macro(syn::ExprMacro { mac: call, .. }) = expr else {
            return self.expr(expr, Want::Value, discarded);
        };
        let name = call
            .path
            .segments
            .last()
            .map(|last| last.ident.to_string())
            .unwrap_or_default();
        let format_at = match name.trim_start_matches("debug_") {
            "format" | "format_args" | "panic" | "unreachable" | "todo" | "unimplemented" => 0,
            "print" | "println" | "eprint" | "eprintln" => return *expr = self.print(call, &name),
            "assert" => 1,
            "write" | "writeln" => return self.write(expr),
            "assert_eq" | "assert_ne" => 2,
            "dbg" => return *expr = self.dbg(call),
            "vec" => return self.vec(call),
            "matches" => return self.matches(call),
            "concat" | "stringify" | "line" | "column" | "file" | "module_path" | "cfg" | "env"
            | "include_str" | "include_bytes" => return,
            "bail" if self.leaves_task() => return *expr = verbatim(self.exit()),
            "ensure" if self.leaves_task() && discarded => {
                let mut condition = arguments(call)
                    .and_then(|list| list.into_iter().next())
                    .unwrap_or(parse_quote!(false));
                self.expr(&mut condition, Want::Read, false);
                let exit = self.exit();
                return *expr = verbatim(quote!(if !(#condition) { #exit }));
            }
            _ if names::is_logging_macro(&name) && discarded => {
                *expr = verbatim(quote_spanned!(call.span()=> ()));
                return self.in_order(expr, &format!("`{name}!`"));
            }
            _ => return self.refuse_macro(call),
        };
        let list = self.format_arguments(call, format_at);
        call.tokens = quote!(#(#list),*);
    }

    fn refuse_macro(&mut self, call: &Macro) {
        let name = call.path.to_token_stream().to_string().replace(' ', "");
        self.refuse(format!(
            "`{name}!`, a macro that may hide a jump or an effect"
        ));
    }

    /// The walked arguments of a macro whose format string is argument `at`. The variables that the
    /// string captures are added by name.
    pub(super) fn format_arguments(&mut self, call: &Macro, at: usize) -> Vec<Expr> {
        let Some(mut list) = arguments(call) else {
            self.refuse_macro(call);
            return Vec::new();
        };
        if let Some(Expr::Lit(ExprLit {
            lit: Lit::Str(format),
            ..
        })) = list.get(at).map(bare).cloned()
        {
            for name in captures(&format.value()) {
                let Ok(mut name) = syn::parse_str::<Ident>(&name) else {
                    continue;
                };
                name.set_span(format.span());
                let is_it =
                    |left: &Expr| matches!(left, Expr::Path(path) if path.path.is_ident(&name));
                let is_given = list
                    .iter()
                    .any(|argument| matches!(argument, Expr::Assign(named) if is_it(&named.left)));
                if !is_given && resolve(&self.bindings, &name).is_some() {
                    list.push(parse_quote!(#name = #name));
                }
            }
        }
        for (n, argument) in list.iter_mut().enumerate() {
            let value = match argument {
                Expr::Assign(named) if n > at => &mut named.right,
                other => other,
            };
            self.passing(false, |this| this.expr(value, Want::Read, false));
        }
        list
    }

    fn output(&mut self, to_stderr: bool, write: TokenStream) -> TokenStream {
        if self.at.foreign || self.stage == Stage::Backbone {
            self.refuse("output from a closure for another thread");
        }
        self.found.prints = true;
        let (runtime, iteration, text) = (runtime(), iteration(), pieces(&write));
        let stream = if to_stderr { quote!(Err) } else { quote!(Out) };
        quote!(#runtime::print(#iteration, #runtime::Stream::#stream, #text))
    }

    fn print(&mut self, call: &Macro, name: &str) -> Expr {
        let (list, text) = (self.format_arguments(call, 0), text());
        let write = match name.ends_with("ln") {
            true => quote!(::core::writeln!(#text, #(#list),*)),
            false => quote!(::core::write!(#text, #(#list),*)),
        };
        verbatim(self.output(name.starts_with('e'), write))
    }

    fn dbg(&mut self, call: &Macro) -> Expr {
        let Some([source]) = arguments(call).and_then(|list| <[Expr; 1]>::try_from(list).ok())
        else {
            let list = self.format_arguments(call, usize::MAX);
            let path = &call.path;
            let mut expr = verbatim(quote_spanned!(call.span()=> #path!(#(#list),*)));
            self.in_order(&mut expr, "`dbg!`");
            return expr;
        };
        let (mut operand, tokens) = (source, &call.tokens);
        self.expr(&mut operand, Want::Value, false);
        let (text, shown) = (text(), hidden("shown", 0));
        let place =
            quote_spanned!(call.path.span()=> ::core::file!(), ::core::line!(), ::core::column!());
        let write = quote!(
            ::core::writeln!(#text, "[{}:{}:{}] {} = {:#?}", #place, ::forerun::__source_text!(#tokens), &#shown)
        );
        let output = self.output(true, write);
        verbatim(quote!((match (#operand) { #shown => { #output; #shown } })))
    }

    /// A `write!` that is not deferred: a call of a method that changes its first argument.
    fn write(&mut self, expr: &mut Expr) {
        let Expr::Macro(syn::ExprMacro { mac: call, .. }) = expr else {
            return;
        };
        let Some((target, rest)) = arguments(call)
            .filter(|list| !list.is_empty())
            .map(|mut list| (list.remove(0), list))
        else {
            return self.refuse_macro(call);
        };
        let text = text();
        let mut formatting = call.clone();
        formatting.tokens = quote!((), #(#rest),*);
        let (list, path) = (self.format_arguments(&formatting, 1), &call.path);
        let list = list.iter().skip(1);
        // The text is made first, since it may read the variable that it is written to.
        let mut write: Expr = parse_quote!((#target).write_fmt(#text));
        self.method_call(&mut write, false);
        let pieces = pieces(&quote!(#path!(#text, #(#list),*)));
        *expr = verbatim(quote!((match ::core::format_args!("{}", #pieces) { #text => #write })));
    }

    fn vec(&mut self, call: &mut Macro) {
        let tokens = &call.tokens;
        match syn::parse2(quote!([#tokens])) {
            Ok(Expr::Repeat(mut repeat)) => {
                self.expr(&mut repeat.expr, Want::Value, false);
                self.expr(&mut repeat.len, Want::Value, false);
                let (element, len) = (repeat.expr, repeat.len);
                call.tokens = quote!(#element; #len);
            }
            Ok(Expr::Array(mut array)) => {
                array
                    .elems
                    .iter_mut()
                    .for_each(|element| self.expr(element, Want::Value, false));
                call.tokens = array.elems.into_token_stream();
            }
            _ => self.refuse_macro(call),
        }
    }

    fn matches(&mut self, call: &mut Macro) {
        let parse = |input: ParseStream<'_>| {
            let (value, _): (Expr, Token![,]) = (input.parse()?, input.parse()?);
            let pattern = Pat::parse_multi_with_leading_vert(input)?;
            let guard = input
                .parse::<Option<Token![if]>>()?
                .map(|_| input.parse::<Expr>())
                .transpose()?;
            input.parse::<Option<Token![,]>>()?;
            let guard = guard.map(|guard| quote!(if #guard));
            syn::parse2::<Expr>(quote!(match (#value) { #pattern #guard => true, _ => false }))
        };
        let Ok(mut test) = call.parse_body_with(parse) else {
            return self.refuse_macro(call);
        };
        self.expr(&mut test, Want::Value, false);
        call.tokens = quote!(#test, true);
    }
}
