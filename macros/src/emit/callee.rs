//! The copies of a function that tasks call: of a helper, and of a function that calls itself.
//!
//! A recursive function gets three, nested inside it. The *leaf* has no sites, so that small
//! subtrees cost little. The *branch* has them, and runs near a task's root. The *plain* one is
//! what the plain copy of a site calls, so that it is as fast as the user's own code.

use crate::analyse::place::Path;
use crate::analyse::roles::{Role, Use, Variable};
use crate::analyse::{Facts, Passing, names};
use crate::lower::{Findings, Lower, Stage};
use crate::source_file::SourceFile;
use crate::tokens::{allow_lints, any_word, hidden, iteration, runtime, verbatim};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, ExprCall, FnArg, ItemFn, Pat, PatType, Signature, Stmt, Type, parse_quote};

fn item_name(name: &str) -> Ident {
    format_ident!("__forerun_{name}")
}

/// What the plain copy of a site calls in place of the function itself.
pub fn dispatcher() -> TokenStream {
    let name = item_name("recur");
    quote!(#name)
}

/// What a recursive call in a tracked copy calls.
pub fn tracked_target(lower: &Lower<'_>) -> TokenStream {
    let (function, tracked) = (&lower.facts.name, item_name("tracked"));
    let name = item_name(if lower.expands { "branch" } else { "leaf" });
    if lower.facts.is_helper {
        quote!(#function::#tracked)
    } else {
        quote!(#name)
    }
}

/// Makes a call go to `target`, with the same generic arguments.
pub fn redirect(call: &mut ExprCall, target: &TokenStream) {
    if let Expr::Path(path) = &*call.func {
        let generics = path.path.segments.last().map(|last| &last.arguments);
        *call.func = verbatim(quote!(#target #generics));
    }
}

/// Stops a task whose "recursive" calls turn out to be calls of another function.
pub(super) fn check_recursion(lower: &Lower<'_>) -> TokenStream {
    let (runtime, iteration, marker) = (runtime(), iteration(), item_name("marker"));
    let is_needed = !lower.is_tracked() && !lower.facts.is_helper;
    let check = quote!(if !#runtime::is_free(&#marker) { #iteration.in_order("a call of a function of the same name"); });
    if is_needed { check } else { quote!() }
}

/// Whether the path can name a free function of the user's.
pub fn may_be_helper(path: &syn::Path) -> bool {
    let names: Vec<String> = path
        .segments
        .iter()
        .map(|segment| segment.ident.to_string())
        .collect();
    let is_foreign =
        |name: &String| name.starts_with(char::is_uppercase) || names::is_primitive(name);
    let is_std = matches!(&*names[0], "std" | "core" | "alloc" | "mem" | "drop");
    !is_std
        && !names.iter().any(is_foreign)
        && !names.last().is_some_and(|name| names::is_std_macro(name))
}

/// A call that passes `views` for those arguments that have one, if the callee is a helper.
pub fn offer_views(
    call: &ExprCall,
    path: &syn::Path,
    views: &[Option<Ident>],
    depth: &TokenStream,
) -> TokenStream {
    let (mut path, iteration, chooser, tracked) = (
        path.clone(),
        iteration(),
        item_name("callee"),
        item_name("tracked"),
    );
    let generics = path
        .segments
        .last_mut()
        .map(|last| std::mem::take(&mut last.arguments));
    let arguments = call
        .args
        .iter()
        .zip(views)
        .map(|(argument, view)| match view {
            Some(view) => quote!([#view] [#argument]),
            None => quote!([#argument] [#argument]),
        });
    quote!(({
        use ::forerun::__unmarked as #chooser;
        { use #path as #chooser; (#chooser!({ #call } [#path::#tracked #generics] [#iteration, #depth + 1] #(#arguments)*)) }
    }))
}

fn parameters(signature: &Signature) -> impl Iterator<Item = &PatType> {
    signature.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(typed) => Some(typed),
        FnArg::Receiver(_) => None,
    })
}

fn passing(parameter: &PatType, is_helper: bool) -> Passing {
    let (Pat::Ident(name), Type::Reference(reference)) = (&*parameter.pat, &*parameter.ty) else {
        return Passing::AsWritten;
    };
    let is_opaque = any_word(&reference.elem, &|word| word == "dyn" || word == "impl")
        || *reference.elem == parse_quote!(str);
    let is_collection = match &*reference.elem {
        Type::Path(path) => path.path.segments.last().is_some_and(|last| {
            last.ident != "String" && names::is_collection(&last.ident.to_string())
        }),
        other => matches!(other, Type::Slice(_) | Type::Array(_)),
    };
    match reference.mutability {
        _ if name.mutability.is_some() || reference.lifetime.is_some() || is_opaque => {
            Passing::AsWritten
        }
        Some(_) => Passing::Access,
        None if is_helper && is_collection => Passing::Peek,
        None => Passing::AsWritten,
    }
}

/// Whether a copy of the function can stand by itself, and its result outlive its views.
fn can_be_copied(function: &ItemFn) -> bool {
    let output = &function.sig.output;
    let borrows =
        crate::analyse::binding::borrows(output) || any_word(output, &|word| word == "impl");
    let binds_one_each =
        parameters(&function.sig).all(|p| crate::analyse::binding::bound(&p.pat).len() == 1);
    function.sig.receiver().is_none()
        && function.sig.unsafety.is_none()
        && !borrows
        && binds_one_each
        && !any_word(function, &|word| word == "Self")
}

/// The items that go inside and beside a function.
#[derive(Default)]
pub struct Copies {
    inside: TokenStream,
    beside: TokenStream,
}

impl Copies {
    /// Also notes in `facts` how the function is to call itself. `plain` has no inner marks.
    pub fn new(facts: &mut Facts, marked: &ItemFn, plain: &ItemFn, is_helper: bool) -> Self {
        // An `impl` has no room for the items that go beside a helper.
        let is_associated = || facts.file().is_some_and(SourceFile::is_associated);
        if !can_be_copied(plain) || is_helper && is_associated() {
            return Self::default();
        }
        let mut passings: Vec<_> = parameters(&plain.sig)
            .map(|parameter| passing(parameter, is_helper))
            .collect();
        let optimistic = passings.iter().map(|&p| {
            if p == Passing::Access && !is_helper {
                Passing::Sink
            } else {
                p
            }
        });
        (facts.recursion, facts.is_helper) = (Some(optimistic.collect()), is_helper);
        let found = scan(facts, plain);
        let uses_of = |n: usize| {
            found
                .uses
                .iter()
                .filter(move |one| one.place.path.root == n)
        };
        let escapes = (0..passings.len())
            .any(|n| passings[n] != Passing::AsWritten && uses_of(n).any(|one| one.escapes));
        if found.refusal.is_some() || escapes || !is_helper && !found.recurses {
            facts.recursion = None;
            return Self::default();
        }
        for (n, passing) in passings.iter_mut().enumerate() {
            let is_only_updated =
                uses_of(n).all(|one| one.update.is_some() && one.is_certain_write());
            if *passing == Passing::Access
                && !is_helper
                && is_only_updated
                && !found.diverted.contains(&n)
            {
                *passing = Passing::Sink;
            }
        }
        facts.recursion = Some(passings.clone());
        let copy = |name: &str, expands| {
            tracked_copy(facts, marked, &passings, &found, item_name(name), expands)
        };
        match is_helper {
            true => Self {
                inside: quote!(),
                beside: helper_items(plain, &passings, &copy("tracked", true)),
            },
            false => Self {
                inside: recursion_items(plain, &copy("leaf", false), copy("branch", true)),
                beside: quote!(),
            },
        }
    }

    pub fn attach(self, mut function: ItemFn) -> TokenStream {
        if !self.inside.is_empty() {
            function
                .block
                .stmts
                .insert(0, Stmt::Item(syn::Item::Verbatim(self.inside)));
        }
        let beside = self.beside;
        quote!(#function #beside)
    }
}

fn scan(facts: &Facts, function: &ItemFn) -> Findings {
    let mut scan = Lower::plain(facts, &function.sig).task(Stage::Callee);
    scan.block(&mut function.block.clone(), false);
    scan.found
}

fn tracked_copy(
    facts: &Facts,
    function: &ItemFn,
    passings: &[Passing],
    found: &Findings,
    name: Ident,
    expands: bool,
) -> ItemFn {
    let (runtime, iteration, depth) = (runtime(), iteration(), hidden("depth", 0));
    let mut walk = Lower::plain(facts, &function.sig);
    (walk.stage, walk.boundary, walk.expands, walk.depth) =
        (Stage::Callee, walk.bindings.len(), expands, quote!(#depth));
    let mut copy = function.clone();
    let mut openings = Vec::new();
    for (n, (input, &passing)) in copy.sig.inputs.iter_mut().zip(passings).enumerate() {
        let FnArg::Typed(PatType { pat, ty, .. }) = input else {
            continue;
        };
        let (Type::Reference(reference), true) = ((**ty).clone(), passing != Passing::AsWritten)
        else {
            continue;
        };
        let (ident, target, path) = (
            facts.fresh("variable"),
            &reference.elem,
            Path {
                root: n,
                fields: Vec::new(),
            },
        );
        let mut variable = Variable::new(path, quote!(#pat), Role::Object, ident.clone());
        match passing {
            Passing::Sink => {
                variable.role = Role::Sink {
                    through_shared: false,
                    can_fail: false,
                };
                **ty = parse_quote!(#runtime::Sink<'_, #reference>);
            }
            Passing::Peek => {
                (variable.role, variable.is_peeked) = (Role::Frozen, true);
                **ty = parse_quote!(&(impl #runtime::Peek<#target> + ?Sized));
                openings.push(quote!(let #ident = &#runtime::Peek::<#target>::peek(#ident);));
            }
            _ => {
                let uses: Vec<&Use> = found
                    .uses
                    .iter()
                    .filter(|one| one.place.path.root == n)
                    .collect();
                variable.keep_parts_apart(&uses, &walk.bindings[n]);
                let whole = variable.is_taken_whole.then(|| quote!(*));
                **ty = parse_quote!(&mut (impl #runtime::Access<#target> + ?Sized));
                openings.push(
                    quote!(let #ident = &mut #whole #runtime::Access::<#target>::access(#ident);),
                );
            }
        }
        **pat = parse_quote!(#ident);
        walk.variables.push(variable);
    }
    walk.block(
        &mut copy.block,
        matches!(function.sig.output, syn::ReturnType::Default),
    );
    let (body, allow) = (&copy.block, allow_lints());
    let body = quote!({ use #runtime::tiers::*; #iteration.call(); #(#openings)* #body });
    copy.block.stmts = vec![Stmt::Expr(verbatim(body), None)];
    copy.sig
        .inputs
        .insert(0, parse_quote!(#iteration: &#runtime::Iteration<'_>));
    copy.sig.inputs.insert(1, parse_quote!(#depth: u32));
    (copy.sig.ident, copy.sig.abi, copy.vis, copy.attrs) = (
        name,
        None,
        syn::Visibility::Inherited,
        vec![parse_quote!(#allow)],
    );
    copy
}

/// Gives a signature's parameters plain names, and returns a call of `callee` with them.
fn forward(signature: &mut Signature, callee: &Ident) -> TokenStream {
    let names: Vec<_> = (0..signature.inputs.len())
        .map(|n| hidden("parameter", n))
        .collect();
    for (input, name) in signature.inputs.iter_mut().zip(&names) {
        if let FnArg::Typed(typed) = input {
            *typed.pat = parse_quote!(#name);
        }
    }
    let generics = signature
        .generics
        .params
        .iter()
        .filter_map(|parameter| match parameter {
            syn::GenericParam::Type(parameter) => Some(&parameter.ident),
            syn::GenericParam::Const(parameter) => Some(&parameter.ident),
            syn::GenericParam::Lifetime(_) => None,
        });
    quote!(#callee::<#(#generics),*>(#(#names),*))
}

fn recursion_items(function: &ItemFn, leaf: &ItemFn, mut branch: ItemFn) -> TokenStream {
    struct ToPlain<'a>(&'a Ident);
    impl VisitMut for ToPlain<'_> {
        fn visit_expr_call_mut(&mut self, call: &mut ExprCall) {
            visit_mut::visit_expr_call_mut(self, call);
            if matches!(&*call.func, Expr::Path(path) if path.path.segments.len() == 1 && path.path.segments[0].ident == *self.0)
            {
                let name = item_name("plain");
                redirect(call, &quote!(#name));
            }
        }
    }
    let (runtime, allow, marker) = (runtime(), allow_lints(), item_name("marker"));
    let (mut plain, mut recur, mut chooser) = (
        function.sig.clone(),
        function.sig.clone(),
        branch.sig.clone(),
    );
    let mut body = function.block.clone();
    ToPlain(&function.sig.ident).visit_block_mut(&mut body);
    (plain.ident, recur.ident, branch.sig.ident) =
        (item_name("plain"), item_name("recur"), item_name("sites"));
    let (own, other) = (
        forward(&mut recur, &plain.ident),
        forward(&mut recur, &function.sig.ident),
    );
    let (with_sites, without) = (
        forward(&mut chooser, &branch.sig.ident),
        forward(&mut chooser, &leaf.sig.ident),
    );
    let (iteration, depth) = (hidden("parameter", 0), hidden("parameter", 1));
    quote! {
        #allow fn #marker() {}
        #allow #plain #body
        #allow #recur { if #runtime::is_free(&#marker) { #own } else { #other } }
        #allow #chooser { if #iteration.may_split(#depth) { #with_sites } else { #without } }
        #leaf
        #branch
    }
}

/// A type that holds the tracked copy, and a macro that writes calls of it. Both have the helper's
/// name, so whatever brings the helper into scope brings them too.
fn helper_items(function: &ItemFn, passings: &[Passing], tracked: &ItemFn) -> TokenStream {
    let (name, visibility, allow) = (&function.sig.ident, &function.vis, allow_lints());
    let configuration: Vec<_> = function
        .attrs
        .iter()
        .filter(|attribute| attribute.path().is_ident("cfg"))
        .collect();
    let writer = format_ident!("__forerun_call_{name}", span = Span::call_site());
    let forms = |what| (0..passings.len()).map(move |n| format_ident!("{what}{n}"));
    let (views, plain): (Vec<_>, Vec<_>) = (forms("view").collect(), forms("plain").collect());
    let chosen = (0..passings.len()).map(|n| {
        if passings[n] == Passing::AsWritten {
            &plain[n]
        } else {
            &views[n]
        }
    });
    let (attributes, signature, body) = (&tracked.attrs, &tracked.sig, &tracked.block);
    quote! {
        #(#configuration)* #[doc(hidden)] #allow #visibility enum #name {}
        #(#configuration)* #allow impl #name { #[doc(hidden)] #(#attributes)* #visibility #signature #body }
        #(#configuration)* #allow macro_rules! #writer {
            ($call:tt [$($callee:tt)*] [$($context:tt)*] #([$($#views:tt)*] [$($#plain:tt)*])*) => {
                $($callee)*($($context)* #(, $($#chosen)*)*)
            };
            ({ $($call:tt)* } $($other:tt)*) => { $($call)* };
        }
        #(#configuration)* #allow pub(crate) use #writer as #name;
    }
}
