//! Iterator chains, written out as loops beside themselves.
//!
//! `items.map(f).collect()` becomes `if let Some(..) = chain(n) { LOOP } else { CHAIN }`. The loop
//! is written only where it is a site, and runs only if the compiler says that it does the same.

use super::{Kind, NodeId, Tree};
use crate::tokens::{has_word, is_in, words};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, ExprClosure, ExprMethodCall, Lifetime, Pat, Stmt};

/// The methods that end a chain which can be a loop.
pub const ENDS: &str = "for_each try_for_each fold try_fold sum product collect extend";
/// Those whose closures can be part of its body.
const STAGES: &str = "map filter filter_map";
/// The runtime's module, through which the loop names all that it needs.
pub(super) const RUNTIME: &str = "__forerun";

fn hidden(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

/// The closure that is a call's last argument, if its body can stand by itself.
fn closure_of(call: &ExprMethodCall, parameters: usize) -> Option<&ExprClosure> {
    let Expr::Closure(closure) = call.args.last()? else {
        return None;
    };
    let is_plain = closure.attrs.is_empty()
        && closure.lifetimes.is_none()
        && closure.asyncness.is_none()
        && closure.capture.is_none();
    (is_plain && closure.inputs.len() == parameters && call.turbofish.is_none()).then_some(closure)
}

/// Whether code may leave its closure early. A macro may hide a `return`.
fn may_return(body: &Expr) -> bool {
    struct Finder(bool);
    impl Visit<'_> for Finder {
        fn visit_expr(&mut self, expr: &Expr) {
            match expr {
                Expr::Return(_) | Expr::Try(_) => self.0 = true,
                Expr::Closure(_) => {}
                _ => visit::visit_expr(self, expr),
            }
        }

        fn visit_macro(&mut self, call: &syn::Macro) {
            let calm = "vec format print println eprint eprintln assert assert_eq assert_ne \
                debug_assert debug_assert_eq panic unreachable matches write writeln";
            self.0 |= !call
                .path
                .get_ident()
                .is_some_and(|name| is_in(calm, &name.to_string()))
                || has_word(&call.tokens, "return")
                || call
                    .tokens
                    .to_string()
                    .split('"')
                    .step_by(2)
                    .any(|code| code.contains(['?', '!']));
        }
    }
    let mut finder = Finder(false);
    finder.visit_expr(body);
    finder.0
}

/// The closure's body as an expression.
fn body_of(closure: &ExprClosure) -> TokenStream {
    let (output, body) = (&closure.output, &closure.body);
    match output {
        _ if may_return(body) => quote!((|| #output #body)()),
        syn::ReturnType::Default => quote!(#body),
        syn::ReturnType::Type(_, ty) => {
            let value = hidden("__typed");
            quote!({ let #value: #ty = #body; #value })
        }
    }
}

/// The statement that takes the accumulator of a `fold` to its next value. Where the closure's
/// last expression shows how, it is left in the form of an update.
fn accumulation(closure: &ExprClosure, name: &Ident) -> TokenStream {
    let rebinds = |statement: &Stmt| match statement {
        Stmt::Local(local) => words(&local.pat).contains(&name.to_string()),
        other => matches!(other, Stmt::Item(_)),
    };
    if let (Expr::Block(block), false) = (&*closure.body, may_return(&closure.body))
        && let [first @ .., Stmt::Expr(last, None)] = &block.block.stmts[..]
        && block.label.is_none()
        && !first.iter().any(rebinds)
    {
        match last {
            Expr::Path(path) if path.path.is_ident(name) => return quote!({ #(#first)* };),
            Expr::Binary(_) | Expr::MethodCall(_) => return quote!({ #(#first)* #name = #last; }),
            _ => {}
        }
    }
    let body = body_of(closure);
    quote!(#name = #body;)
}

/// A closure's parameter, if it is one name, and its written type.
fn named(pattern: &Pat) -> Option<(&Ident, Option<&syn::Type>)> {
    match pattern {
        Pat::Ident(name) if name.by_ref.is_none() && name.subpat.is_none() => {
            Some((&name.ident, None))
        }
        Pat::Type(typed) => Some((named(&typed.pat)?.0, Some(&typed.ty))),
        _ => None,
    }
}

/// The parts of a chain that make up a loop.
struct Chain<'a> {
    end: &'a ExprMethodCall,
    items: &'a Expr,
    /// In the order in which they run.
    stages: Vec<(String, &'a ExprClosure)>,
    /// The end's own closure.
    last: Option<&'a ExprClosure>,
}

impl<'a> Chain<'a> {
    fn of(end: &'a ExprMethodCall) -> Option<Self> {
        let (mut items, last) = match (&*end.method.to_string(), end.args.len()) {
            ("for_each" | "try_for_each", 1) => (&*end.receiver, Some(closure_of(end, 1)?)),
            ("fold" | "try_fold", 2) => (&*end.receiver, Some(closure_of(end, 2)?)),
            ("sum" | "product" | "collect", 0) => (&*end.receiver, None),
            ("extend", 1) => (&end.args[0], None),
            _ => return None,
        };
        let mut stages = Vec::new();
        while let Expr::MethodCall(call) = items
            && is_in(STAGES, &call.method.to_string())
            && let Some(closure) = closure_of(call, 1)
        {
            stages.insert(0, (call.method.to_string(), closure));
            items = &call.receiver;
        }
        let chain = Self {
            end,
            items,
            stages,
            last,
        };
        (end.attrs.is_empty() && (last.is_some() || !chain.stages.is_empty())).then_some(chain)
    }

    /// A `for` loop over `items` that runs the stages, gives the last closure its item, and then
    /// runs what `finish` makes of the item's name.
    fn each(
        &self,
        items: &TokenStream,
        finish: impl FnOnce(TokenStream) -> TokenStream,
    ) -> TokenStream {
        let (item, keyword) = (
            hidden("__item"),
            quote_spanned!(self.end.method.span()=> for),
        );
        let only = match (&self.stages[..], self.last) {
            ([], Some(last)) => last.inputs.last().map(|pattern| (pattern, quote!())),
            ([(name, stage)], None) if name != "filter" => {
                let (pattern, body) = (&stage.inputs[0], body_of(stage));
                Some((pattern, Self::stage(name, &quote!(#body))))
            }
            _ => None,
        };
        // A pattern in the loop's head lets a task have the parts of a tuple in different ways.
        if let Some((pattern, first)) = only.filter(|only| !matches!(only.0, Pat::Type(_))) {
            let rest = finish(quote!(#item));
            return quote!(#keyword #pattern in #items { #first #rest });
        }
        let stages = self.stages.iter().map(|(name, stage)| {
            let (pattern, body, value) = (&stage.inputs[0], body_of(stage), hidden("__value"));
            let borrow = (name == "filter").then(|| quote!(&));
            Self::stage(
                name,
                &quote!({ let #pattern = #borrow #item; let #value = #body; #value }),
            )
        });
        let last = self.last.and_then(|last| last.inputs.last()).into_iter();
        let rest = finish(quote!(#item));
        quote!(#keyword #item in #items { #(#stages)* #(let #last = #item;)* #rest })
    }

    /// The statement that goes on from a stage's `value`.
    fn stage(name: &str, value: &TokenStream) -> TokenStream {
        let (item, found) = (hidden("__item"), hidden("__found"));
        match name {
            "map" => quote!(let #item = #value;),
            "filter" => quote!(let #found: bool = #value; if !#found { continue; }),
            _ => {
                quote!(let #found = #value; let __forerun::Some(#item) = #found else { continue; };)
            }
        }
    }

    fn folded(&self, last: &ExprClosure, is_tried: bool) -> TokenStream {
        let (items, start, pattern) = (self.items, &self.end.args[0], &last.inputs[0]);
        let (source, own, outcome) = (hidden("__source"), hidden("__so_far"), hidden("__outcome"));
        // Under its own name it would hide a variable of that name from the stages.
        let name = named(pattern).filter(|(name, _)| {
            !(self.stages.iter()).any(|stage| words(stage.1).contains(&name.to_string()))
        });
        let (so_far, ty) = name.unwrap_or((&own, None));
        let (ty, opened) = (
            ty.into_iter(),
            name.is_none().then(|| quote!(let #pattern = #own;)),
        );
        let (body, label) = (body_of(last), Lifetime::new("'__chain", Span::mixed_site()));
        let each = self.each(&quote!(#source), |_| match name {
            _ if is_tried => quote! {
                #opened
                let #outcome = #body;
                if __forerun::fails(&#outcome) { break #label #outcome; }
                #so_far = __forerun::pass(#outcome);
            },
            Some(_) => accumulation(last, so_far),
            None => quote!(#opened #so_far = #body;),
        });
        let first = quote!(let #source = #items; let mut #so_far #(: #ty)* = #start;);
        match is_tried {
            true => quote!(#label: { #first #each __forerun::resume(#so_far) }),
            false => quote!(#first #each #so_far),
        }
    }

    /// The statements of the loop, and its value.
    fn written(&self, ending: &Ident) -> TokenStream {
        let (items, name) = (self.items, self.end.method.to_string());
        let (items, out, outcome) = (quote!((#items)), hidden("__out"), hidden("__outcome"));
        let body = self.last.map(body_of);
        match (&*name, self.last) {
            ("fold" | "try_fold", Some(last)) => self.folded(last, name == "try_fold"),
            ("for_each", _) => self.each(&items, |_| quote!(#body;)),
            ("try_for_each", _) => {
                let label = Lifetime::new("'__chain", Span::mixed_site());
                let each = self.each(&items, |_| {
                    quote! {
                        let #outcome = #body;
                        if __forerun::fails(&#outcome) { break #label #outcome; }
                    }
                });
                quote!(#label: { #each __forerun::resume(()) })
            }
            ("extend", _) => {
                let target = &self.end.receiver;
                self.each(&items, |item| quote!(#target.extend([#item]);))
            }
            ("collect", _) => {
                let each = self.each(&items, |item| {
                    quote! {
                        if __forerun::is_last(#ending, &#item) { #out.push(#item); break; }
                        #out.push(#item);
                    }
                });
                quote!(let mut #out = __forerun::Vec::new(); #each __forerun::collect(#ending, #out))
            }
            _ => {
                let (start, each) = (
                    Ident::new(&name, Span::call_site()),
                    self.each(&items, |item| quote!(#out.push(#item);)),
                );
                quote!(let mut #out = __forerun::#start(#ending); #each __forerun::total(#out))
            }
        }
    }
}

struct Writer<'a> {
    is_wanted: &'a dyn Fn(usize) -> bool,
    count: usize,
}

impl VisitMut for Writer<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let chain = match expr {
            Expr::Closure(_) | Expr::Async(_) | Expr::Const(_) | Expr::Repeat(_) => return,
            Expr::MethodCall(call) => Chain::of(call),
            _ => None,
        };
        let number = chain.is_some().then_some(self.count);
        self.count += usize::from(chain.is_some());
        match chain
            .zip(number)
            .filter(|(_, number)| (self.is_wanted)(*number))
        {
            Some((chain, number)) => {
                let (ending, number) = (hidden("__ending"), syn::Index::from(number));
                let (written, end) = (chain.written(&ending), chain.end);
                let both = syn::parse2(quote! {
                    (if let __forerun::Some(#ending) = __forerun::chain(#number) { #written } else { #end })
                });
                if let Ok(both) = both {
                    *expr = both;
                }
            }
            None if number.is_some() => {}
            None => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_type_mut(&mut self, _: &mut syn::Type) {}
}

/// Writes out the chains whose numbers are wanted, and says how many there are in all.
pub fn write_out(body: &mut Block, is_wanted: &dyn Fn(usize) -> bool) -> usize {
    let mut writer = Writer {
        is_wanted,
        count: 0,
    };
    writer.visit_block_mut(body);
    writer.count
}

/// A chain that has been written out.
pub struct Written {
    pub number: usize,
    /// The call that says whether the loop runs.
    pub test: NodeId,
    pub each: NodeId,
    /// The chain's last method.
    pub end: NodeId,
}

impl Tree {
    /// The chain whose `if` is at this node.
    pub fn chain(&self, id: NodeId) -> Option<Written> {
        let (Kind::If, &[condition, body, otherwise]) = (&self[id].kind, &self[id].kids[..]) else {
            return None;
        };
        let test = *self[condition].kids.first()?;
        let [path] = &self.callee(test)?.foreign[..] else {
            return None;
        };
        (path[1..] == [RUNTIME, "chain"]).then_some(())?;
        let is_own = |node: &NodeId| {
            let mut around = self.ancestors(*node).take_while(|&outer| outer > body);
            matches!(self[*node].kind, Kind::For(_))
                && around.all(|outer| !matches!(self[outer].kind, Kind::Let(_)))
        };
        Some(Written {
            number: self.own_text(self[test].kids[1]).parse().ok()?,
            test,
            each: self.within(body).find(is_own)?,
            end: (self.within(otherwise))
                .find(|&node| matches!(self[node].kind, Kind::Method(..)))?,
        })
    }
}
