//! Bringing variables into scope, with what their initialisers give away.

use super::{Findings, Lower};
use crate::analyse::binding::{Binding, Effects, Holds, Origin, bound, is_owned};
use crate::analyse::names;
use crate::analyse::place::{self, Place};
use crate::analyse::roles::{Role, Use, Want};
use crate::tokens::{any_word, bare};
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Expr, ExprClosure, Ident, Pat};

impl Lower<'_> {
    pub fn bind(&mut self, pattern: &Pat, origin: &Origin) {
        match pattern {
            Pat::Type(typed) => self.declare(&typed.pat, &origin.clone().typed(&typed.ty)),
            _ => self.bind_names(pattern, bound(pattern), origin),
        }
    }

    /// Binds a pattern that cannot fail, where even an upper-case name is a variable.
    pub fn declare(&mut self, pattern: &Pat, origin: &Origin) {
        match pattern {
            Pat::Ident(name) if name.subpat.is_none() => {
                self.bind_names(pattern, vec![(name.clone(), false)], origin)
            }
            _ => self.bind(pattern, origin),
        }
    }

    /// What can be told of each part of a `let`, which has not been walked yet.
    pub(super) fn declarations(&self, pattern: &Pat, value: &Expr) -> Vec<(Pat, Origin)> {
        match (pattern, value) {
            (Pat::Tuple(names), Expr::Tuple(values))
                if names.elems.len() == values.elems.len()
                    && !names.elems.iter().any(|name| matches!(name, Pat::Rest(_))) =>
            {
                let parts = names.elems.iter().zip(&values.elems);
                parts
                    .flat_map(|(name, value)| self.declarations(name, value))
                    .collect()
            }
            (Pat::Tuple(names), Expr::MethodCall(call)) if call.method == "split_at_mut" => {
                let half = Origin {
                    holds: Holds::MutRef,
                    ..self.origin(value)
                };
                names
                    .elems
                    .iter()
                    .map(|name| (name.clone(), half.clone()))
                    .collect()
            }
            _ => vec![(pattern.clone(), self.origin(value))],
        }
    }

    fn bind_names(&mut self, pattern: &Pat, names: Vec<(syn::PatIdent, bool)>, origin: &Origin) {
        let is_simple = matches!(pattern, Pat::Ident(name) if name.by_ref.is_none());
        for (name, is_copied) in names {
            let mut origin = origin.clone();
            if !is_simple {
                (origin.is_collection, origin.is_guard, origin.is_reference) =
                    (false, false, false);
                // Which part of a tuple is the reference is not known.
                if !matches!(pattern, Pat::TupleStruct(_)) {
                    origin.points_into.clear();
                }
                // The fields of a `&mut` are bound as `&mut`s. Deeper down there may be a `&` on the way.
                let is_field = matches!(pattern, Pat::Struct(fields) if fields.fields.iter().any(|field| matches!(&*field.pat, Pat::Ident(own) if *own == name)));
                if origin.holds == Holds::MutRef && !(is_field && name.mutability.is_none()) {
                    origin.holds = Holds::Perhaps;
                }
            }
            if name.by_ref.is_some() {
                origin.holds = if name.mutability.is_some() {
                    Holds::MutRef
                } else {
                    Holds::NoMutRef
                };
            } else if is_copied
                || self.facts.is_numeric(&name.ident) && origin.holds != Holds::MutRef
            {
                origin.borrows.clear();
                origin.points_into.clear();
                if is_copied {
                    origin.holds = Holds::NoMutRef;
                }
            }
            let is_mut = name.mutability.is_some() && name.by_ref.is_none();
            origin.is_pure &= !is_mut && origin.holds != Holds::MutRef;
            self.bindings.push(Binding {
                name: Some(name.ident),
                is_mut,
                origin,
            });
        }
    }

    /// Keeps the borrows of a value that has no name, until the scope ends.
    pub fn bind_temporary(&mut self, origin: &Origin) {
        self.bindings.push(Binding {
            name: None,
            is_mut: false,
            origin: origin.clone(),
        });
    }

    /// What can be told of the value of `expr`, which has not been walked yet.
    pub fn origin(&self, expr: &Expr) -> Origin {
        let found = self.scan(expr, Want::Argument);
        let binding = |root: usize| self.bindings.get(root);
        let is_lasting = |want, place: &Place| match want {
            Want::Value => false,
            Want::Argument => place.rest.is_empty(),
            _ => true,
        };
        let sources = found.uses.iter().filter(|u| {
            !u.is_length && is_lasting(u.want, &u.place) && !self.lends_nothing(u, expr)
        });
        let sources: Vec<usize> = sources
            .map(|u| u.place.path.root)
            .filter(|&root| binding(root).is_some())
            .collect();
        let passes_mut = sources
            .iter()
            .filter_map(|&root| binding(root))
            .any(|b| b.is_mut || b.origin.holds != Holds::NoMutRef);
        let says_mut = any_word(expr, &|word| {
            word == "mut" || word.ends_with("_mut") || word == "leak"
        });
        let last_method = match bare(expr) {
            Expr::MethodCall(call) => call.method.to_string(),
            _ => String::new(),
        };
        let is_fresh = is_owned(expr)
            || !says_mut
                && (matches!(bare(expr), Expr::Macro(_) | Expr::Closure(_))
                    || names::only_reads(&last_method)
                    || last_method == "collect");
        let mut origin = Origin::new(match bare(expr) {
            Expr::Reference(reference) if reference.mutability.is_some() => Holds::MutRef,
            Expr::Reference(_) => Holds::NoMutRef,
            Expr::Path(_)
                if sources
                    .iter()
                    .any(|&root| self.bindings[root].origin.holds == Holds::MutRef) =>
            {
                Holds::MutRef
            }
            _ if is_fresh || !passes_mut && !says_mut => Holds::NoMutRef,
            _ => Holds::Perhaps,
        });
        origin.is_collection = names::is_collection(&last_method)
            || match bare(expr) {
                Expr::Macro(call) => call.mac.path.is_ident("vec"),
                Expr::Call(call) => any_word(&call.func, &names::is_collection),
                Expr::Array(_) | Expr::Repeat(_) => true,
                _ => false,
            };
        origin.is_reference = matches!(bare(expr), Expr::Reference(_));
        origin.is_guard = origin.holds != Holds::MutRef
            && any_word(expr, &|word| {
                matches!(word, "lock" | "borrow_mut" | "write")
            });
        if !is_owned(expr) && last_method != "collect" {
            origin.effects = self.effects_of_closures(expr);
        }
        if !matches!(bare(expr), Expr::Call(_)) {
            let inherited = sources
                .iter()
                .filter_map(|&root| binding(root))
                .map(|b| b.origin.effects);
            origin.effects = inherited.fold(origin.effects, Effects::max);
        }
        origin.is_generator =
            matches!(bare(expr), Expr::Call(call) if any_word(&call.func, &names::is_generator));
        origin.is_pure = self.is_pure(&found, true)
            && !says_mut
            && !any_word(expr, &|word| word.ends_with("Cell"));
        if !is_owned(expr) {
            origin.borrows = sources;
            origin.points_into = self.points_into(expr);
        }
        origin
    }

    /// Whether a use in `expr` goes into a call whose result is known not to borrow from it.
    fn lends_nothing(&self, one: &Use, expr: &Expr) -> bool {
        let gives_owned = |function: &Ident| {
            let name = function.to_string();
            let is_standard = names::is_on_view(&name)
                || names::only_reads(&name)
                || names::gives_reference(&name);
            !is_standard
                && self
                    .facts
                    .file()
                    .is_some_and(|file| file.gives_owned(function))
        };
        let is_generator = match one.place.path.fields.last() {
            Some(field) => any_word(field, &names::is_generator),
            None => {
                any_word(&one.place.name, &names::is_generator)
                    || self
                        .bindings
                        .get(one.place.path.root)
                        .is_some_and(|b| b.origin.is_generator)
            }
        };
        let keeps_closure = expr.to_token_stream().to_string().contains('|')
            && !matches!(bare(expr), Expr::MethodCall(call) if call.method == "collect");
        let call = match bare(expr) {
            Expr::Try(attempt) => &attempt.expr,
            other => other,
        };
        let callee = match call {
            Expr::Call(syn::ExprCall { func, .. }) if let Expr::Path(path) = &**func => {
                path.path.get_ident()
            }
            _ => None,
        };
        let is_drawn = |method| one.want == Want::Maybe && (is_generator || gives_owned(method));
        !keeps_closure && one.method.as_ref().is_some_and(is_drawn)
            || callee.is_some_and(gives_owned)
    }

    /// Whether code with these findings gives the same value in every run of the iteration.
    pub(super) fn is_pure(&self, found: &Findings, may_step: bool) -> bool {
        let is_steady = |one: &Use| {
            let Some(binding) = self.bindings.get(one.place.path.root) else {
                return true;
            };
            match self.variable(&one.place) {
                Some(variable) if variable.role == Role::Shared => true,
                // Only a variable of the backbone is both tracked and pure.
                Some(_) => binding.origin.is_pure && (may_step || !one.may_write(binding)),
                None => binding.origin.is_pure && !one.is_certain_write(),
            }
        };
        self.memos.is_some()
            && found.is_calm()
            && !found.recurses
            && found.uses.iter().all(is_steady)
    }

    /// The most that a closure in `expr` does.
    pub fn effects_of_closures(&self, expr: &Expr) -> Effects {
        #[derive(Default)]
        struct Closures(Vec<Expr>);
        impl Visit<'_> for Closures {
            fn visit_expr_closure(&mut self, closure: &ExprClosure) {
                self.0.push(closure.clone().into());
            }

            fn visit_expr_path(&mut self, path: &syn::ExprPath) {
                self.0.push(path.clone().into());
                visit::visit_expr_path(self, path);
            }
        }
        let mut closures = Closures::default();
        closures.visit_expr(expr);
        let effects = closures.0.iter().map(|code| {
            if let Expr::Path(path) = code {
                let named = path
                    .path
                    .get_ident()
                    .and_then(|name| place::resolve(&self.bindings, name));
                return named.map_or(Effects::None, |at| self.bindings[at].origin.effects);
            }
            let found = self.scan(code, Want::Value);
            let writes = found.uses.iter().any(|u| {
                self.bindings.get(u.place.path.root).is_some_and(|b| {
                    u.is_certain_write() || u.want == Want::Maybe && b.is_writable()
                })
            });
            match writes {
                _ if found.prints || found.is_irrevocable || found.refusal.is_some() => {
                    Effects::OnWorld
                }
                true => Effects::OnCaptures,
                false => Effects::None,
            }
        });
        effects.max().unwrap_or(Effects::None)
    }
}
