//! Divides a marked block into the parts that can be tasks.

use crate::analyse::binding::{self, Holds, bound, is_owned};
use crate::analyse::names;
use crate::analyse::place::Place;
use crate::analyse::roles::Want;
use crate::lower::Lower;
use crate::tokens::{any_word, bare, mentions};
use quote::ToTokens;
use std::collections::VecDeque;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Ident, Pat, Stmt, Type, parse_quote};

/// Whether a statement may take long enough to be worth a task.
pub(super) fn is_weighty(statement: &Stmt) -> bool {
    struct Weight(bool);
    impl Visit<'_> for Weight {
        fn visit_expr(&mut self, expr: &Expr) {
            self.0 |= match expr {
                Expr::Call(call)
                    if any_word(&call.func, &|word| matches!(word, "Some" | "Ok" | "Err")) =>
                {
                    false
                }
                Expr::Call(call) => {
                    !call.args.is_empty() || !any_word(&call.func, &|word| word == "new")
                }
                Expr::MethodCall(call) => !names::is_scalar(&call.method.to_string()),
                Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_) => true,
                _ => false,
            };
            visit::visit_expr(self, expr);
        }
    }
    let mut weight = Weight(false);
    weight.visit_stmt(statement);
    weight.0
}

/// The value with which a statement declares a variable, or gives one its first, and its type.
pub(super) fn declared<'s>(
    lower: &Lower<'_>,
    statement: &'s Stmt,
) -> Option<(&'s Expr, Option<&'s Type>)> {
    match statement {
        Stmt::Local(local) => {
            let declared = match &local.pat {
                Pat::Type(typed) => Some(&*typed.ty),
                _ => None,
            };
            Some((&local.init.as_ref()?.expr, declared))
        }
        Stmt::Expr(Expr::Assign(assign), _) if matches!(*assign.left, Expr::Path(_)) => {
            let root = Place::of(&assign.left, &lower.bindings)?.path.root;
            let is_local = root >= lower.boundary && lower.bindings[root].origin.is_uninitialised;
            is_local.then_some((&assign.right, None))
        }
        _ => None,
    }
}

/// Whether `code` may move a variable where a task could not tell that from a borrow.
pub(super) fn may_move(lower: &Lower<'_>, code: &Expr) -> bool {
    lower.scan(code, Want::Value).uses.iter().any(|one| {
        let Some(binding) = lower.bindings.get(one.place.path.root) else {
            return false;
        };
        let borrows_self = |method: &Ident| {
            lower
                .facts
                .file()
                .is_some_and(|file| file.borrows_self(method))
        };
        let is_doubtful = || match one.want {
            Want::Maybe => one
                .method
                .as_ref()
                .is_none_or(|method| !borrows_self(method)),
            Want::Argument => {
                binding.is_mut
                    && (binding.origin.holds == Holds::Perhaps || !one.place.path.fields.is_empty())
            }
            _ => false,
        };
        one.place.rest.is_empty()
            && !binding.origin.is_reference
            && binding.origin.holds != Holds::MutRef
            && (!one.place.path.fields.is_empty()
                || lower.facts.is_last_to_mention(code, &one.place.name))
            && is_doubtful()
    })
}

/// Whether `statement` uses the variable, and never in a way that could borrow it for later.
fn only_takes(statement: &Stmt, name: &Ident) -> bool {
    let text = statement
        .to_token_stream()
        .to_string()
        .replace(char::is_whitespace, "");
    let borrows = [
        format!("&{name}"),
        format!("{name}."),
        format!("{name}["),
        "|".into(),
    ];
    mentions(statement, name) && !borrows.iter().any(|borrow| text.contains(borrow))
}

pub(super) struct Parts {
    /// The bindings that tasks see through views.
    viewed: Vec<usize>,
    /// How many bindings there are outside the site.
    outside: usize,
}

impl Parts {
    pub(super) fn new(lower: &Lower<'_>, site: &Expr) -> Self {
        let uses = lower.scan(site, Want::Value).uses.into_iter();
        let changed = uses.filter(|one| {
            lower
                .bindings
                .get(one.place.path.root)
                .is_some_and(|binding| one.may_write(binding))
        });
        let lent = lower.variables.iter().filter(|variable| variable.is_view());
        Self {
            viewed: changed
                .map(|one| one.place.path.root)
                .chain(lent.map(|v| v.path.root))
                .collect(),
            outside: lower.bindings.len(),
        }
    }

    /// Whether a task can hand the value over: it borrows from no view and no temporary.
    pub(super) fn can_leave_task(&self, lower: &Lower<'_>, value: &Expr) -> bool {
        let can_leave = |value: &Expr| self.can_leave_task(lower, value);
        let of_tail = |block: &syn::Block| match block.stmts.last() {
            Some(Stmt::Expr(tail, None)) => can_leave(tail),
            _ => true,
        };
        match bare(value) {
            Expr::Call(call)
                if any_word(&call.func, &|word| word.starts_with(char::is_uppercase)) =>
            {
                call.args.iter().all(can_leave)
            }
            Expr::Call(_) | Expr::Index(_) | Expr::Loop(_) | Expr::Path(_) => true,
            Expr::Try(attempt) => can_leave(&attempt.expr),
            Expr::Tuple(tuple) => tuple.elems.iter().all(can_leave),
            Expr::Array(array) => array.elems.iter().all(can_leave),
            Expr::Struct(literal) => {
                literal.rest.is_none() && literal.fields.iter().all(|field| can_leave(&field.expr))
            }
            Expr::Block(block) => of_tail(&block.block),
            Expr::If(branch) => {
                of_tail(&branch.then_branch)
                    && branch
                        .else_branch
                        .as_ref()
                        .is_none_or(|(_, e)| can_leave(e))
            }
            Expr::Reference(_) | Expr::Closure(_) => false,
            other => {
                let may_be_viewed = |root: usize| {
                    lower.bindings[root].is_writable()
                        && (root >= self.outside || self.viewed.contains(&root))
                };
                // A value that holds a closure has another type in each copy.
                let is_lazy = matches!(other, Expr::MethodCall(call) if names::is_adapter(&call.method.to_string()));
                is_owned(other)
                    || !is_lazy && !lower.origin(other).borrows.into_iter().any(may_be_viewed)
            }
        }
    }

    fn can_be_task(&self, lower: &Lower<'_>, statement: &Stmt) -> bool {
        if let Stmt::Local(local) = statement {
            let Some(init) = &local.init else {
                return false;
            };
            let binds_by_value = bound(&local.pat)
                .iter()
                .all(|(name, _)| name.by_ref.is_none());
            let is_place = matches!(
                bare(&init.expr),
                Expr::Path(_) | Expr::Field(_) | Expr::Index(_)
            ) && !matches!(local.pat, Pat::Ident(_));
            if !local.attrs.is_empty() || init.diverge.is_some() || !binds_by_value || is_place {
                return false;
            }
        }
        match (declared(lower, statement), statement) {
            (Some((value, declared)), _) => {
                let is_own = |declared: &Type| {
                    !binding::borrows(declared) && !any_word(declared, &|word| word == "_")
                };
                (declared.is_some_and(is_own) || self.can_leave_task(lower, value))
                    && !may_move(lower, value)
            }
            (
                _,
                Stmt::Expr(
                    Expr::Return(_) | Expr::Break(_) | Expr::Continue(_) | Expr::Macro(_),
                    _,
                ),
            ) => false,
            (_, Stmt::Expr(Expr::Loop(endless), _))
                if !any_word(&endless.body, &|word| word == "break") =>
            {
                false
            }
            (_, Stmt::Expr(expr, _)) => !may_move(lower, expr),
            (_, Stmt::Macro(call)) => any_word(&call.mac.path, &|word| {
                word.contains("print") || word.contains("assert")
            }),
            _ => false,
        }
    }

    /// How many of the first statements can be tasks, and use nothing that another declares.
    pub(super) fn independent(&self, lower: &Lower<'_>, statements: &[Stmt]) -> usize {
        let mut names: Vec<Ident> = Vec::new();
        let is_free = |statement: &&Stmt| {
            let is_free = self.can_be_task(lower, statement)
                && !names.iter().any(|name| mentions(statement, name));
            match (statement, declared(lower, statement)) {
                (Stmt::Local(local), _) => {
                    names.extend(bound(&local.pat).into_iter().map(|(name, _)| name.ident))
                }
                (Stmt::Expr(Expr::Assign(assign), _), Some(_)) => {
                    names.extend(Place::of(&assign.left, &lower.bindings).map(|place| place.name))
                }
                _ => {}
            }
            is_free
        };
        statements.iter().take_while(is_free).count()
    }

    /// The same statements and last expression, cut and joined so that more can run side by side.
    pub(super) fn arrange(
        &self,
        lower: &Lower<'_>,
        statements: Vec<Stmt>,
        tail: &mut Option<Stmt>,
    ) -> Vec<Stmt> {
        let mut cut = Vec::new();
        for mut statement in statements {
            if let Stmt::Local(syn::Local {
                attrs,
                init: Some(init),
                ..
            }) = &mut statement
                && attrs.is_empty()
            {
                self.cut_operands(lower, &mut init.expr, &mut cut);
            }
            cut.push(statement);
        }
        if let Some(Stmt::Expr(value, _)) = tail {
            self.cut_operands(lower, value, &mut cut);
            if matches!(value, Expr::Call(_) | Expr::Binary(_)) && self.is_costly(lower, value) {
                cut.push(named(lower, value));
            }
        }
        let (mut rest, mut arranged) = (VecDeque::from(cut), Vec::new());
        while let Some(statement) = rest.pop_front() {
            let joined = self.join(lower, &statement, &mut rest, tail.as_ref());
            arranged.push(joined.unwrap_or(statement));
        }
        arranged
    }

    fn is_costly(&self, lower: &Lower<'_>, value: &Expr) -> bool {
        is_weighty(&Stmt::Expr(value.clone(), None)) && self.can_leave_task(lower, value)
    }

    /// Gives each call in `a() + b()`, `(a(), b())` or `f(a(), b())` a `let` of its own.
    fn cut_operands(&self, lower: &Lower<'_>, value: &mut Expr, lets: &mut Vec<Stmt>) {
        let operands: Vec<&mut Expr> = match value {
            Expr::Binary(binary) if !matches!(binary.op, BinOp::And(_) | BinOp::Or(_)) => {
                vec![&mut binary.left, &mut binary.right]
            }
            Expr::Tuple(tuple) => tuple.elems.iter_mut().collect(),
            Expr::Call(call) if matches!(*call.func, Expr::Path(_)) => {
                call.args.iter_mut().collect()
            }
            _ => return,
        };
        let is_call = |operand: &&mut Expr| {
            matches!(operand, Expr::Call(_) | Expr::MethodCall(_)) && self.is_costly(lower, operand)
        };
        if operands.len() > 1 && operands.iter().all(is_call) {
            lets.extend(operands.into_iter().map(|operand| named(lower, operand)));
        }
    }

    /// One statement for `let a = f(); cells[0] = a;`, so that what follows need not wait for `a`.
    fn join(
        &self,
        lower: &Lower<'_>,
        first: &Stmt,
        rest: &mut VecDeque<Stmt>,
        tail: Option<&Stmt>,
    ) -> Option<Stmt> {
        let Stmt::Local(
            local @ syn::Local {
                pat: Pat::Ident(pattern),
                ..
            },
        ) = first
        else {
            return None;
        };
        let name = &pattern.ident;
        let is_user = |statement: &&Stmt| {
            matches!(statement, Stmt::Expr(..) | Stmt::Macro(_))
                && only_takes(statement, name)
                && !is_weighty(statement)
                && declared(lower, statement).is_none()
                && self.can_be_task(lower, statement)
        };
        let count = rest.iter().take_while(is_user).count();
        let next = rest
            .get(count)
            .filter(|next| is_weighty(next) && !mentions(next, name));
        (count > 0
            && next.is_some()
            && pattern.mutability.is_none()
            && is_weighty(first)
            && self.can_be_task(lower, first))
        .then_some(())?;
        let is_needed = match rest
            .iter()
            .skip(count)
            .chain(tail)
            .find(|later| mentions(later, name))
        {
            Some(Stmt::Local(again)) if mentions(&again.pat, name) => return None,
            later => later.is_some(),
        };
        // Otherwise it would be dropped sooner than it is in the plain program.
        let is_spent = lower.facts.is_numeric(name)
            || matches!(&rest[count - 1], Stmt::Expr(Expr::Assign(assign), _) if matches!(*assign.right, Expr::Path(_)) && mentions(&assign.right, name));
        (is_needed || is_spent).then_some(())?;
        let users = rest.drain(..count);
        Some(match is_needed {
            true => parse_quote!(let #name = { #local #(#users)* #name };),
            false => Stmt::Expr(parse_quote!({ #local #(#users)* }), None),
        })
    }
}

/// A `let` for `value`, whose place the new name takes.
fn named(lower: &Lower<'_>, value: &mut Expr) -> Stmt {
    let name = lower.facts.fresh("part");
    let value = std::mem::replace(value, parse_quote!(#name));
    parse_quote!(let #name = #value;)
}
