//! Macro calls. The crate's own `macro_rules!` are expanded, and those of the standard library and
//! of a few well-known crates are known. Any other is opaque: it may hide a jump, an effect or a
//! variable.

use super::build::Builder;
use super::shell::hole;
use super::{Family, Kind, LocalId, Unique};
use crate::index::{Def, Rules, Ty, is_conditional, segments};
use crate::tokens::{captures, compact, is_generated, is_in, words};
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::visit_mut::VisitMut;
use syn::{Block, Expr, ExprMacro, Ident, Lit, Macro, Pat, Stmt, Token};

const LEVELS: &str = "trace debug info warn error";
/// They give a constant, which for the first few depends on where and how they are written.
const LOCATED: &str = "line column file include_str include_bytes stringify";
const CONSTANT: &str = "concat module_path cfg env option_env";

/// One argument of a macro that formats: what stands before its value, the value, and what follows.
type Argument = (TokenStream, Expr, TokenStream);

fn family(owner: &str, name: &str) -> Option<Family> {
    let is_standard = is_in("std core alloc", owner);
    Some(match name {
        "print" | "println" | "eprint" | "eprintln" if is_standard || owner == "anstream" => {
            Family::Print(name.ends_with("ln"))
        }
        _ if is_in("log tracing", owner) && is_in(LEVELS, name) => {
            Family::Log(owner.into(), name.into())
        }
        "anyhow" | "format_err" | "eyre" if is_in("anyhow eyre", owner) => Family::Format,
        "bail" if is_in("anyhow eyre", owner) => Family::Bail,
        "ensure" if is_in("anyhow eyre", owner) => Family::Ensure,
        _ if !is_standard => return None,
        "format" | "format_args" => Family::Format,
        "panic" | "unreachable" | "todo" | "unimplemented" => Family::Panic,
        "write" | "writeln" => Family::Write(name.ends_with("ln")),
        "dbg" => Family::Dbg,
        "vec" => Family::List,
        _ if is_in(
            "assert assert_eq assert_ne",
            name.trim_start_matches("debug_"),
        ) =>
        {
            Family::Assert
        }
        _ => return None,
    })
}

/// `name = value`, `target: value`, `%value`, and the like, with the commas between them.
fn arguments(input: ParseStream<'_>, family: &Family) -> syn::Result<Vec<Argument>> {
    let (mut list, is_log) = (Vec::new(), matches!(family, Family::Log(..)));
    while !input.is_empty() {
        let mut before = TokenStream::new();
        let is_named = input.peek(Ident) && input.peek2(Token![=]) && !input.peek2(Token![==]);
        if is_named && !matches!(family, Family::List | Family::Dbg)
            || is_log && input.peek2(Token![:]) && !input.peek2(Token![::])
        {
            before.extend([input.parse::<TokenTree>()?, input.parse()?]);
        }
        let has_sigil = is_log && (input.peek(Token![%]) || input.peek(Token![?]));
        let sigil = has_sigil.then(|| input.parse::<TokenTree>()).transpose()?;
        let value: Expr = input.parse()?;
        // Before its message, a bare value is a field of `tracing` that is named after itself.
        let is_field = matches!(family, Family::Log(owner, _) if owner == "tracing")
            && before.is_empty()
            && !matches!(value, Expr::Lit(_) | Expr::Macro(_))
            && !list.iter().any(|earlier: &Argument| earlier.0.is_empty());
        before.extend(
            is_field
                .then(|| quote!(#value =))
                .into_iter()
                .flatten()
                .chain(sigil),
        );
        let is_semicolon = *family == Family::List && input.peek(Token![;]);
        let after = match input.is_empty() {
            true => quote!(,),
            false if is_semicolon => input.parse::<Token![;]>()?.into_token_stream(),
            false => input.parse::<Token![,]>()?.into_token_stream(),
        };
        list.push((before, value, after));
    }
    Ok(list)
}

fn literal_text(mut expr: &Expr) -> Option<&syn::LitStr> {
    while let Expr::Group(group) = expr {
        expr = &group.expr;
    }
    match expr {
        Expr::Lit(syn::ExprLit {
            lit: Lit::Str(text),
            ..
        }) => Some(text),
        _ => None,
    }
}

/// The names that some statements declare.
#[derive(Default)]
struct Declared(Vec<Ident>);

impl Visit<'_> for Declared {
    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        self.0.push(pattern.ident.clone());
        visit::visit_pat_ident(self, pattern);
    }
}

impl Builder<'_> {
    pub(super) fn invocation(&mut self, call: ExprMacro) -> (Kind, TokenStream) {
        let (original, span) = (call.to_token_stream(), call.mac.path.span());
        (self.node().original, self.node().span) = (Some(original.clone()), span);
        self.tree.is_conditional |= call.attrs.iter().any(is_conditional);
        self.look_into(&call.mac).unwrap_or_else(|| {
            let is_statement = self.tree[self.tree[self.current()].parent].kids.len() == 1;
            let declared = words(&call.mac.tokens).into_iter().filter(|_| is_statement);
            let is_free = |word: &String| {
                let meanings = self.index.meanings(
                    &self.names,
                    std::slice::from_ref(word),
                    crate::index::Namespace::Value,
                );
                !matches!(meanings[..], [Def::Function(_)])
            };
            let declared: Vec<_> = declared.filter(is_free).collect();
            self.unread.extend(declared.into_iter().filter(|word| {
                !word.starts_with(char::is_uppercase) && !is_in("std core alloc", word)
            }));
            let what = format!(
                "`{}!`, a macro that may hide a jump or an effect",
                compact(&call.mac.path)
            );
            (self.opaque(&call.mac.tokens, what), original)
        })
    }

    fn look_into(&mut self, call: &Macro) -> Option<(Kind, TokenStream)> {
        let path = segments(&call.path);
        if let Some(own) = self
            .macros
            .iter()
            .rfind(|own| call.path.is_ident(&own.name))
        {
            let statements = self.expansion(own.rules.clone(), call, &own.scope.clone())?;
            return self.expanded(statements);
        }
        let meanings = match self.around {
            Some(around) => self.index.macro_meanings(around, &path, self.config),
            None if self.index.is_blind
                || self
                    .index
                    .macros
                    .iter()
                    .any(|own| Some(&own.name) == path.last()) =>
            {
                return None;
            }
            None => self
                .index
                .macro_meanings(&self.index.nowhere(), &path, self.config),
        };
        let of_crate = |def: &Def| match def {
            Def::Macro(id) => Some(*id),
            _ => None,
        };
        if let Some(all) = meanings.iter().map(of_crate).collect::<Option<Vec<_>>>() {
            // Where `cfg` leaves a choice, the code may do what any of them does.
            self.tree.is_conditional |= all.len() > 1;
            let mut statements = Vec::new();
            for id in all {
                statements.extend(self.expansion(
                    self.index.macros[id].rules.parse().ok()?,
                    call,
                    &[],
                )?);
            }
            return self.expanded(statements);
        }
        let known = |def: &Def| match def {
            Def::Foreign(path) => Some((path[0].clone(), path.last()?.clone())),
            _ => None,
        };
        let all = meanings.iter().map(known).collect::<Option<Vec<_>>>()?;
        let is_standard = |name: &str| {
            all.iter()
                .any(|own| is_in("std core alloc", &own.0) && is_in(name, &own.1))
        };
        if let Some(family) = all.iter().find_map(|(owner, name)| family(owner, name)) {
            self.known(family, call)
        } else if is_standard(LOCATED) || is_standard(CONSTANT) {
            let id = self.current();
            self.tree
                .unique
                .extend(is_standard(LOCATED).then_some((id, Unique::Located)));
            Some((Kind::Literal, call.to_token_stream()))
        } else if is_standard("matches") {
            let test = call.parse_body_with(matches).ok()?;
            self.expanded(vec![Stmt::Expr(test, None)])
        } else {
            let value = call
                .parse_body::<Expr>()
                .ok()
                .filter(|_| is_standard("try"))?;
            self.expanded(vec![Stmt::Expr(syn::parse_quote!((#value)?), None)])
        }
    }

    fn expanded(&mut self, mut statements: Vec<Stmt>) -> Option<(Kind, TokenStream)> {
        self.expansions_left = self.expansions_left.checked_sub(1)?;
        let hole = hole();
        match statements.pop_if(|last| matches!(last, Stmt::Expr(_, None))) {
            Some(Stmt::Expr(only, _)) if statements.is_empty() => self.expr(only),
            last => {
                let mut block: syn::ExprBlock = syn::parse_quote!({});
                block.block.stmts = statements.into_iter().chain(last).collect();
                self.expr(block.into())
            }
        };
        Some((Kind::Expansion, quote!((#hole))))
    }

    /// What a call comes to, with the macro's own variables hidden from the caller's. `scope` has
    /// the variables that the macro can see.
    fn expansion(&self, rules: TokenStream, call: &Macro, scope: &[LocalId]) -> Option<Vec<Stmt>> {
        let rules = Rules::parse(rules)?;
        let own_words = rules.words();
        let seen = |word: &Ident| self.lookup(word, scope);
        let is_seen = |name: &String| {
            scope
                .iter()
                .any(|&local| self.tree.locals[local].name == name)
        };
        let span = self.tree.header.ident.span();
        let own = |token: &TokenTree| {
            let mut token = token.clone();
            match &token {
                TokenTree::Ident(word) if seen(word).is_some() => {}
                // These are keywords in some editions.
                TokenTree::Ident(word) if is_in("gen dyn async try await", &word.to_string()) => {
                    token.set_span(span)
                }
                TokenTree::Literal(text) if captures(&text.to_string()).iter().any(is_seen) => {}
                _ => token.set_span(Span::mixed_site()),
            }
            token
        };
        let mut block: Block = syn::parse_quote!({});
        block.stmts = Block::parse_within
            .parse2(rules.apply(call.tokens.clone(), &own)?)
            .ok()?;
        self.config.strip().visit_block_mut(&mut block);
        let mut declared = Declared::default();
        declared.visit_block(&block);
        // All expansions share one hygiene, so a variable of one must not reach another that
        // declares it.
        let is_passed =
            |name: &Ident| own_words.contains(name) && has_generated(call.tokens.clone(), name);
        let is_mistaken = own_words
            .iter()
            .any(|word| seen(word).is_some() && seen(word) != self.lookup(word, &self.scope))
            || declared
                .0
                .iter()
                .any(|name| own_words.contains(name) && seen(name).is_some() || is_passed(name))
            || own_words.iter().any(|word| {
                is_in("line column file dbg stringify", &word.to_string())
                    && is_called(&block, word)
            });
        let leaks = block.stmts.iter().any(|statement| match statement {
            Stmt::Local(local) => {
                let mut declared = Declared::default();
                declared.visit_pat(&local.pat);
                declared.0.iter().any(|name| !is_generated(name))
            }
            other => matches!(other, Stmt::Item(_)),
        });
        (!is_mistaken && !leaks).then_some(block.stmts)
    }

    /// The variables that a format string captures are added to the arguments by name.
    fn known(&mut self, mut family: Family, call: &Macro) -> Option<(Kind, TokenStream)> {
        let mut list = (|input: ParseStream<'_>| arguments(input, &family))
            .parse2(call.tokens.clone())
            .ok()?;
        let is_single_panic = matches!(
            family,
            Family::Panic | Family::Assert | Family::Bail | Family::Ensure
        ) || compact(&call.path).ends_with("anyhow");
        let format = list
            .iter()
            .find_map(|argument| literal_text(&argument.1).filter(|_| argument.0.is_empty()));
        let format = format
            .filter(|_| !matches!(family, Family::List | Family::Dbg))
            .cloned();
        let skipped = match &*compact(&call.path) {
            name if name.ends_with("_eq") || name.ends_with("_ne") => 2,
            _ => 0,
        };
        let format = if skipped == 0 {
            format
        } else {
            list.get(skipped)
                .and_then(|argument| literal_text(&argument.1))
                .cloned()
        };
        for name in format.iter().flat_map(|format| captures(&format.value())) {
            let (Ok(mut name), Some(format)) =
                (syn::ext::IdentExt::parse_any.parse_str(&name), &format)
            else {
                continue;
            };
            let name: &mut Ident = &mut name;
            name.set_span(format.span());
            let is_given = list
                .iter()
                .any(|argument| compact(&argument.0) == format!("{name}="));
            if !is_given && (self.lookup(name, &self.scope).is_some() || !is_single_panic) {
                list.push((
                    quote!(#name =),
                    Expr::Path(syn::ExprPath {
                        attrs: Vec::new(),
                        qself: None,
                        path: name.clone().into(),
                    }),
                    quote!(,),
                ));
            }
        }
        if family == Family::List && list.first().is_some_and(|first| compact(&first.2) == ";") {
            family = Family::Fill;
        }
        let (mut inside, count) = (TokenStream::new(), list.len());
        for (n, (before, value, after)) in list.into_iter().enumerate() {
            self.expr(value);
            inside.extend(
                [before, hole()]
                    .into_iter()
                    .chain((n + 1 < count).then_some(after)),
            );
        }
        if compact(&call.path).ends_with("format") {
            self.node().ty = Ty::std("String", []);
        }
        let mut shell = call.clone();
        shell.tokens = inside;
        shell.delimiter = syn::MacroDelimiter::Paren(syn::token::Paren(*call.delimiter.span()));
        Some((
            Kind::Macro(family, call.path.clone()),
            shell.into_token_stream(),
        ))
    }
}

/// The `match` that a `matches!` comes to.
fn matches(input: ParseStream<'_>) -> syn::Result<Expr> {
    let (value, _): (Expr, Token![,]) = (input.parse()?, input.parse()?);
    let pattern = Pat::parse_multi_with_leading_vert(input)?;
    let guard = input
        .parse::<Option<Token![if]>>()?
        .map(|_| input.parse::<Expr>())
        .transpose()?;
    input.parse::<Option<Token![,]>>()?;
    let guard = guard.map(|guard| quote!(if #guard));
    syn::parse2(quote!(match (#value) { #pattern #guard => true, _ => false }))
}

fn is_called(code: &Block, name: &Ident) -> bool {
    compact(code).contains(&format!("{name}!"))
}

fn has_generated(tokens: TokenStream, name: &Ident) -> bool {
    tokens.into_iter().any(|tree| match tree {
        TokenTree::Ident(ident) => ident == *name && is_generated(&ident),
        TokenTree::Group(group) => has_generated(group.stream(), name),
        _ => false,
    })
}
