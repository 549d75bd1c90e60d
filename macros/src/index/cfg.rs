//! `cfg` conditions, which are put to the compiler.
//!
//! A stage that needs to know one notes it here. The attribute then expands to the function twice,
//! under the condition and under its opposite, each marked again with the answer. The compiler
//! drops one of the two, and the next round knows.

use quote::ToTokens;
use std::cell::RefCell;
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Block, Expr, FnArg, Item, Meta, Stmt};

#[derive(Default)]
pub struct Config {
    answers: Vec<(String, bool)>,
    /// The conditions that were wanted and not known.
    wanted: RefCell<Vec<String>>,
}

/// The conditions of the `cfg` attributes.
pub(super) fn conditions(attributes: &[Attribute]) -> Vec<String> {
    let of = |attribute: &Attribute| match &attribute.meta {
        Meta::List(list) if list.path.is_ident("cfg") => Some(list.tokens.to_string()),
        _ => None,
    };
    attributes.iter().filter_map(of).collect()
}

impl Config {
    /// The conditions that are `given` hold, since the function under them is being compiled.
    pub fn new(answers: &[(String, bool)], given: &[String]) -> Self {
        let given = given.iter().map(|condition| (condition.clone(), true));
        Self {
            answers: answers.iter().cloned().chain(given).collect(),
            wanted: RefCell::default(),
        }
    }

    /// Whether all the conditions hold, if that is known.
    pub fn holds(&self, conditions: &[String]) -> Option<bool> {
        let answer = |condition: &String| {
            let found = self.answers.iter().find(|answer| answer.0 == *condition);
            found.map(|answer| answer.1)
        };
        if conditions
            .iter()
            .any(|condition| answer(condition) == Some(false))
        {
            return Some(false);
        }
        let (mut wanted, mut is_known) = (self.wanted.borrow_mut(), true);
        for condition in conditions
            .iter()
            .filter(|condition| answer(condition).is_none())
        {
            is_known = false;
            if !wanted.contains(condition) {
                wanted.push(condition.clone());
            }
        }
        is_known.then_some(true)
    }

    pub fn wanted(&self) -> Vec<String> {
        self.wanted.borrow().clone()
    }

    /// Removes what is known to be configured away, and the conditions that are known to hold.
    pub fn strip(&self) -> impl VisitMut {
        Stripper(self)
    }
}

struct Stripper<'a>(&'a Config);

impl Stripper<'_> {
    fn keeps(&self, attributes: Option<&mut Vec<Attribute>>) -> bool {
        let Some(attributes) = attributes else {
            return true;
        };
        let holds = self.0.holds(&conditions(attributes));
        if holds == Some(true) {
            attributes.retain(|attribute| !attribute.path().is_ident("cfg"));
        }
        holds != Some(false)
    }

    fn sift<T, P>(
        &self,
        list: &mut Punctuated<T, P>,
        attributes: fn(&mut T) -> Option<&mut Vec<Attribute>>,
    ) {
        let keeps = |mut pair: syn::punctuated::Pair<T, P>| {
            self.keeps(attributes(pair.value_mut())).then_some(pair)
        };
        *list = std::mem::take(list)
            .into_pairs()
            .filter_map(keeps)
            .collect();
    }
}

/// The attributes that stand before an expression.
pub fn attributes(expr: &mut Expr) -> Option<&mut Vec<Attribute>> {
    macro_rules! own {
        ($($kind:ident)*) => {
            match expr {
                $(Expr::$kind(inner) => Some(&mut inner.attrs),)*
                Expr::Assign(syn::ExprAssign { attrs, left, .. })
                | Expr::Binary(syn::ExprBinary { attrs, left, .. })
                | Expr::Cast(syn::ExprCast { attrs, expr: left, .. }) => match attrs.is_empty() {
                    true => attributes(left),
                    false => Some(attrs),
                },
                _ => None,
            }
        };
    }
    own!(Array Async Await Block Break Call Closure Const Continue Field ForLoop Group If Index Let
        Lit Loop Macro Match MethodCall Paren Path Range RawAddr Reference Repeat Return Struct Try
        Tuple Unary Unsafe While)
}

impl VisitMut for Stripper<'_> {
    fn visit_block_mut(&mut self, block: &mut Block) {
        block.stmts.retain_mut(|statement| {
            self.keeps(match statement {
                Stmt::Local(local) => Some(&mut local.attrs),
                Stmt::Macro(call) => Some(&mut call.attrs),
                Stmt::Expr(expr, _) => attributes(expr),
                Stmt::Item(Item::Macro(item)) => Some(&mut item.attrs),
                Stmt::Item(_) => None,
            })
        });
        visit_mut::visit_block_mut(self, block);
    }

    fn visit_signature_mut(&mut self, signature: &mut syn::Signature) {
        self.sift(&mut signature.inputs, |input| match input {
            FnArg::Receiver(receiver) => Some(&mut receiver.attrs),
            FnArg::Typed(typed) => Some(&mut typed.attrs),
        });
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Match(choice) => choice
                .arms
                .retain_mut(|arm| self.keeps(Some(&mut arm.attrs))),
            Expr::Struct(literal) => self.sift(&mut literal.fields, |field| Some(&mut field.attrs)),
            Expr::Array(array) => self.sift(&mut array.elems, attributes),
            Expr::Tuple(tuple) => self.sift(&mut tuple.elems, attributes),
            Expr::Call(call) => self.sift(&mut call.args, attributes),
            Expr::MethodCall(call) => self.sift(&mut call.args, attributes),
            _ => {}
        }
        visit_mut::visit_expr_mut(self, expr);
    }

    fn visit_pat_struct_mut(&mut self, pattern: &mut syn::PatStruct) {
        self.sift(&mut pattern.fields, |field| Some(&mut field.attrs));
        visit_mut::visit_pat_struct_mut(self, pattern);
    }

    fn visit_item_mut(&mut self, _: &mut Item) {}
}

/// Whether code still has a `cfg` attribute at its top level.
pub fn is_conditional(code: &impl ToTokens) -> bool {
    code.to_token_stream()
        .to_string()
        .replace(' ', "")
        .contains("#[cfg(")
}
