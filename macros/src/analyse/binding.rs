//! The variables in scope, and what their declarations give away.

use super::place::Path;
use super::{names, witness};
use crate::tokens::{any_word, bare};
use syn::visit::{self, Visit};
use syn::{Expr, Ident, Pat, PatIdent, Type};

/// Whether a variable is a `&mut`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    MutRef,
    Perhaps,
    NoMutRef,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effects {
    None,
    /// It may change what it captures.
    OnCaptures,
    /// It prints, locks or the like.
    OnWorld,
}

#[derive(Clone)]
pub struct Binding {
    /// `None` for a temporary, such as the iterator of a `for` loop.
    pub name: Option<Ident>,
    pub is_mut: bool,
    pub origin: Origin,
}

/// What is known of the value that a pattern takes apart.
#[derive(Clone)]
pub struct Origin {
    pub holds: Holds,
    /// A standard collection, whose `get` only reads.
    pub is_collection: bool,
    /// Its fields are behind `DerefMut`, so they cannot be borrowed apart.
    pub is_guard: bool,
    pub is_generator: bool,
    pub is_uninitialised: bool,
    /// What its code does, if it is a closure, a function or an iterator.
    pub effects: Effects,
    /// The same in every run of the iteration.
    pub is_pure: bool,
    /// A nested function, not a variable.
    pub is_item: bool,
    /// The bindings that it may borrow from.
    pub borrows: Vec<usize>,
    /// The places that it certainly borrows.
    pub points_into: Vec<Path>,
    /// It is declared as a reference, so nothing can be moved out of it.
    pub is_reference: bool,
}

impl Origin {
    pub fn new(holds: Holds) -> Self {
        Self {
            holds,
            is_collection: false,
            is_guard: false,
            is_generator: false,
            is_uninitialised: false,
            effects: Effects::None,
            is_pure: false,
            is_item: false,
            borrows: Vec::new(),
            points_into: Vec::new(),
            is_reference: false,
        }
    }

    /// Corrects what was guessed from an initialiser by a declared type.
    pub fn typed(mut self, declared: &Type) -> Self {
        let outermost = match declared {
            Type::Group(group) => return self.typed(&group.elem),
            Type::Infer(_) => return self,
            Type::Reference(reference) => &*reference.elem,
            other => other,
        };
        let has_lifetime = quote::quote!(#declared).to_string().contains('\'');
        self.holds = match declared {
            Type::Reference(reference) if reference.mutability.is_some() => Holds::MutRef,
            Type::Reference(_) => Holds::NoMutRef,
            _ if has_lifetime || any_word(declared, &|word| word == "mut") => Holds::Perhaps,
            _ => Holds::NoMutRef,
        };
        let name = match outermost {
            Type::Path(path) => path.path.segments.last().map(|last| last.ident.to_string()),
            _ => None,
        };
        let name = name.unwrap_or_default();
        self.is_collection =
            matches!(outermost, Type::Slice(_) | Type::Array(_)) || names::is_collection(&name);
        self.is_reference = matches!(declared, Type::Reference(_));
        self.is_guard = name.ends_with("Guard") || name == "RefMut" || name == "Pin";
        self.is_generator |= names::is_generator(&name);
        if names::is_owned_type(&quote::quote!(#declared).to_string()) {
            self.points_into.clear();
            self.borrows.clear();
        }
        self
    }
}

impl Binding {
    /// Whether the declaration shows that the variable can be borrowed for writing.
    pub fn is_writable(&self) -> bool {
        self.is_mut || self.origin.holds == Holds::MutRef
    }
}

/// Whether a type shows that it borrows, other than for `'static`.
pub fn borrows(declared: &impl quote::ToTokens) -> bool {
    let text = declared.to_token_stream().to_string().replace(' ', "");
    text.replace("&'static", "")
        .replace("'static", "")
        .contains(['&', '\''])
}

/// Whether the value of `expr` is plainly its own, whatever went into it.
pub fn is_owned(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Lit(_) | Expr::Binary(_) | Expr::Cast(_) => true,
        tied if witness::is_witness(tied) => true,
        Expr::Unary(unary) => !matches!(unary.op, syn::UnOp::Deref(_)),
        Expr::Range(range) => [&range.start, &range.end]
            .into_iter()
            .flatten()
            .all(|end| !matches!(bare(end), Expr::Reference(_))),
        Expr::MethodCall(call) => {
            let method = call.method.to_string();
            let is_adapter =
                matches!(&*method, "copied" | "cloned" | "min" | "max") && call.args.is_empty();
            names::gives_owned(&method) && !is_adapter
                || matches!(&*method, "rev" | "step_by" | "unwrap") && is_owned(&call.receiver)
        }
        Expr::Macro(call) => call.mac.path.is_ident("format"),
        _ => false,
    }
}

/// The variables that a pattern binds, and for each whether a `&` in the pattern copies it out.
pub fn bound(pattern: &Pat) -> Vec<(PatIdent, bool)> {
    #[derive(Default)]
    struct Finder(Vec<(PatIdent, bool)>, bool);
    impl Visit<'_> for Finder {
        fn visit_pat(&mut self, pattern: &Pat) {
            let outside = self.1;
            match pattern {
                // An upper-case name is a constant or a variant.
                Pat::Ident(name)
                    if name.mutability.is_some()
                        || !name.ident.to_string().starts_with(char::is_uppercase) =>
                {
                    self.0.push((name.clone(), self.1 && name.by_ref.is_none()));
                }
                Pat::Reference(_) => self.1 = true,
                _ => {}
            }
            visit::visit_pat(self, pattern);
            self.1 = outside;
        }

        fn visit_expr(&mut self, _: &Expr) {}
    }
    let mut finder = Finder::default();
    finder.visit_pat(pattern);
    finder.0
}
