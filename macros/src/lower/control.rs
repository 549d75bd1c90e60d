//! Blocks, loops, branches and closures, and the jumps out of them.

use super::{Lower, Position, Stage};
use crate::analyse::binding::{Binding, Effects, Holds, Origin, bound};
use crate::analyse::names;
use crate::analyse::place::Place;
use crate::analyse::roles::Want;
use crate::by_example::Expander;
use crate::tokens::{any_word, iteration, verbatim};
use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{ParseStream, Parser};
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::visit_mut::VisitMut;
use syn::{
    Attribute, Block, Expr, ExprClosure, ExprForLoop, Item, Lifetime, Local, Pat, Stmt, parse_quote,
};

enum Jump {
    /// It stays inside the task.
    Inside,
    /// It ends the iteration.
    Next,
    /// It leaves the site.
    Out,
}

fn label(label: &Option<syn::Label>) -> Option<Lifetime> {
    label.as_ref().map(|label| label.name.clone())
}

impl Lower<'_> {
    /// Runs `walk`, and then forgets the variables that it declared.
    pub fn scoped<R>(&mut self, walk: impl FnOnce(&mut Self) -> R) -> R {
        let len = self.bindings.len();
        let result = walk(self);
        self.bindings.truncate(len);
        result
    }

    /// Runs `walk` inside a loop, or else a labelled block.
    pub fn inside<R>(
        &mut self,
        name: Option<Lifetime>,
        is_loop: bool,
        walk: impl FnOnce(&mut Self) -> R,
    ) -> R {
        self.at.targets.push((name, is_loop));
        self.found.loops |= is_loop;
        let result = self.scoped(walk);
        self.at.targets.pop();
        result
    }

    /// Runs `walk` over the plain copy of a site.
    pub fn in_site<R>(&mut self, walk: impl FnOnce(&mut Self) -> R) -> R {
        let outside = std::mem::replace(&mut self.at.in_site, true);
        let result = walk(self);
        self.at.in_site = outside;
        result
    }

    pub(super) fn in_loop(&self) -> bool {
        self.at.in_closure || self.at.targets.iter().any(|target| target.1)
    }

    /// Whether `return` here leaves the site.
    pub fn leaves_task(&self) -> bool {
        !self.at.in_closure && !matches!(self.stage, Stage::Callee | Stage::Plain)
    }

    fn polls(&self) -> bool {
        self.is_tracked() && !self.at.foreign && self.stage != Stage::Backbone
    }

    pub fn block(&mut self, block: &mut Block, discarded: bool) {
        if self.is_tracked() && self.always_exits(block) {
            self.found.exits = true;
            let iteration = iteration();
            block.stmts = vec![Stmt::Expr(verbatim(quote!(#iteration.exit())), None)];
            return;
        }
        self.scoped(|this| {
            this.declare_items(block);
            let (first, declared) = (this.found.uses.len(), this.bindings.len());
            let mut rest = &mut block.stmts[..];
            while let Some((statement, later)) = rest.split_first_mut() {
                let discarded = discarded || !later.is_empty();
                this.statement(statement, discarded);
                if discarded {
                    this.release(first, declared, later);
                }
                rest = later;
            }
        });
    }

    pub fn declare_items(&mut self, block: &Block) {
        for statement in &block.stmts {
            match statement {
                Stmt::Item(Item::Fn(function)) => {
                    let body = &function.block;
                    let mut alone = self.task(Stage::Callee);
                    alone.bindings.clear();
                    let found = alone.scan(&parse_quote!(#body), Want::Value);
                    let mut origin = Origin::new(Holds::NoMutRef);
                    origin.is_item = true;
                    if found.prints || found.is_irrevocable {
                        origin.effects = Effects::OnWorld;
                    }
                    let name = Some(function.sig.ident.clone());
                    self.bindings.push(Binding {
                        name,
                        is_mut: false,
                        origin,
                    });
                }
                Stmt::Item(Item::Static(_)) => self.refuse("a `static` declared inside it"),
                _ => {}
            }
        }
    }

    /// The plain copy runs such a block anyway, and it may move or change what a task must not.
    fn always_exits(&self, block: &Block) -> bool {
        #[derive(Default)]
        struct Jumps(usize);
        impl Visit<'_> for Jumps {
            fn visit_expr(&mut self, expr: &Expr) {
                self.0 += usize::from(matches!(expr, Expr::Break(_) | Expr::Continue(_)));
                visit::visit_expr(self, expr);
            }
        }
        let Some(Stmt::Expr(last @ (Expr::Break(_) | Expr::Continue(_) | Expr::Return(_)), _)) =
            block.stmts.last()
        else {
            return false;
        };
        let mut jumps = Jumps::default();
        jumps.visit_block(block);
        matches!(self.destination(last), Jump::Out)
            && jumps.0 == usize::from(!matches!(last, Expr::Return(_)))
    }

    pub fn statement(&mut self, statement: &mut Stmt, discarded: bool) {
        let parallel = self.at.parallel;
        if self.is_tracked() {
            Expander::new(self.facts).visit_stmt_mut(statement);
            if discarded && self.skip_configured(statement) {
                return;
            }
            let is_compound = matches!(
                statement,
                Stmt::Expr(
                    Expr::If(_)
                        | Expr::ForLoop(_)
                        | Expr::While(_)
                        | Expr::Loop(_)
                        | Expr::Block(_),
                    _
                )
            );
            self.at.parallel = !is_compound && any_word(statement, &names::is_parallel);
        }
        self.passing(false, |this| match statement {
            Stmt::Local(local) => this.local(local),
            Stmt::Expr(expr, semicolon) => {
                let was_block = crate::marks::site_attributes(expr).is_some()
                    || matches!(expr, Expr::Match(_) | Expr::Unsafe(_));
                this.expr(expr, Want::Value, discarded || semicolon.is_some());
                if was_block && discarded && matches!(expr, Expr::Verbatim(_)) {
                    semicolon.get_or_insert_default();
                }
            }
            Stmt::Macro(call) if this.is_tracked() => {
                let mut expr = Expr::Macro(syn::ExprMacro {
                    attrs: Vec::new(),
                    mac: call.mac.clone(),
                });
                let semicolon = call.semi_token.or(discarded.then(Default::default));
                this.expr(&mut expr, Want::Value, semicolon.is_some());
                let attributes = &call.attrs;
                *statement = Stmt::Expr(verbatim(quote!(#(#attributes)* (#expr))), semicolon);
            }
            Stmt::Macro(_) | Stmt::Item(_) => {}
        });
        self.at.parallel = parallel;
    }

    /// A statement under `#[cfg]` may name variables that do not exist, so it runs in order.
    fn skip_configured(&mut self, statement: &mut Stmt) -> bool {
        let leading = |input: ParseStream<'_>| {
            let attributes = input.call(Attribute::parse_outer)?;
            input.parse::<TokenStream>().map(|_| attributes)
        };
        let tokens = statement.to_token_stream();
        if matches!(statement, Stmt::Local(_) | Stmt::Item(_))
            || !matches!(tokens.clone().into_iter().next(), Some(TokenTree::Punct(_)))
        {
            return false;
        }
        let mut conditions = leading.parse2(tokens).unwrap_or_default();
        conditions.retain(|attribute| attribute.path().is_ident("cfg"));
        if conditions.is_empty() {
            return false;
        }
        let mut stop = verbatim(quote_spanned!(statement.span()=> ()));
        self.found.exits = true;
        self.in_order(&mut stop, "a statement under `#[cfg]`");
        *statement = Stmt::Expr(verbatim(quote!(#(#conditions)* { #stop })), None);
        true
    }

    fn local(&mut self, local: &mut Local) {
        let Some(init) = &mut local.init else {
            let origin = Origin {
                is_uninitialised: true,
                ..Origin::new(Holds::Perhaps)
            };
            return self.bind(&local.pat, &origin);
        };
        let declarations = self.declarations(&local.pat, &init.expr);
        let borrowed = match (&local.pat, &*init.expr) {
            (Pat::Ident(_), Expr::Reference(reference)) => Some((*reference.expr).clone()),
            _ => None,
        };
        if matches!(local.pat, Pat::Wild(_)) {
            self.expr(&mut init.expr, Want::Read, true);
        } else {
            let is_plain = match &local.pat {
                Pat::Type(typed) => {
                    matches!(*typed.pat, Pat::Ident(_))
                        && !matches!(*typed.ty, syn::Type::Reference(_))
                }
                other => matches!(other, Pat::Ident(_)),
            };
            self.copyable(borrowed, |this| {
                this.scrutinee(&mut init.expr, &[&local.pat], is_plain)
            });
        }
        if let Some((_, otherwise)) = &mut init.diverge {
            self.expr(otherwise, Want::Value, false);
            self.parenthesise(&mut init.expr);
        }
        for (pattern, origin) in &declarations {
            match init.diverge {
                Some(_) => self.bind(pattern, origin),
                None => self.declare(pattern, origin),
            }
        }
    }

    /// Generated code may end in a brace, or hold an operator, where the user's did not.
    fn parenthesise(&self, expr: &mut Expr) {
        if self.is_tracked() {
            *expr = verbatim(quote!((#expr)));
        }
    }

    /// An expression that patterns take apart.
    fn scrutinee(&mut self, expr: &mut Expr, patterns: &[&Pat], is_plain_let: bool) {
        let names: Vec<_> = patterns
            .iter()
            .flat_map(|pattern| bound(pattern))
            .map(|(name, _)| name)
            .collect();
        let want = match names
            .iter()
            .filter(|name| name.by_ref.is_some())
            .map(|name| name.mutability.is_some())
            .max()
        {
            Some(true) => Want::Write,
            Some(false) if names.iter().all(|name| name.by_ref.is_some()) => Want::Read,
            None if names.is_empty() => Want::Read,
            None if is_plain_let => Want::Value,
            _ => Want::Argument,
        };
        // Patterns would reborrow a `&mut` without telling its view that they write.
        let is_mut_ref = |place: Place| {
            place.path.root < self.boundary
                && self.bindings[place.path.root].origin.holds == Holds::MutRef
        };
        if self.is_tracked()
            && want == Want::Argument
            && matches!(expr, Expr::Path(_))
            && self.place_of(expr).is_some_and(is_mut_ref)
        {
            *expr = parse_quote!(&mut *#expr);
        }
        let holding = names.iter().any(|name| !self.facts.is_numeric(&name.ident));
        self.passing(holding, |this| this.expr(expr, want, false));
    }

    /// Walks the iterator of a `for` loop, and returns what is known of its items.
    pub fn iterator(&mut self, items: &mut Expr) -> Origin {
        let origin = self.origin(items);
        let mut start = &*items;
        while let Expr::MethodCall(syn::ExprMethodCall {
            receiver: inner, ..
        })
        | Expr::Reference(syn::ExprReference { expr: inner, .. }) = start
        {
            start = inner;
        }
        let points_into = match &*items {
            Expr::MethodCall(call) if call.method == "iter" => {
                self.points_into(&parse_quote!(&#start))
            }
            _ => origin.points_into,
        };
        self.copyable(Some(start.clone()), |this| {
            this.passing(true, |this| this.expr(items, Want::Argument, false))
        });
        Origin {
            holds: match origin.holds {
                Holds::NoMutRef
                    if !any_word(items, &|word| word == "mut" || word.ends_with("_mut"))
                        && !matches!(items, Expr::Path(_)) =>
                {
                    Holds::NoMutRef
                }
                _ => Holds::Perhaps,
            },
            borrows: origin.borrows,
            points_into,
            ..Origin::new(Holds::Perhaps)
        }
    }

    fn for_loop(&mut self, site: &mut ExprForLoop) {
        let origin = self.iterator(&mut site.expr);
        if self.polls() {
            let (items, iteration) = (&site.expr, iteration());
            *site.expr = verbatim(quote!(#iteration.watch(#items)));
        }
        self.inside(label(&site.label), true, |this| {
            this.bind_temporary(&origin);
            this.bind(&site.pat, &origin);
            this.block(&mut site.body, true);
        });
    }

    fn polled_body(&mut self, body: &mut Block) {
        self.block(body, true);
        if self.polls() {
            let iteration = iteration();
            body.stmts.insert(0, parse_quote!(#iteration.poll();));
        }
    }

    fn closure(&mut self, closure: &mut ExprClosure) {
        let inner = Position {
            targets: Vec::new(),
            in_closure: true,
            escapes: self.at.escapes || self.at.parallel || closure.capture.is_some(),
            foreign: self.at.foreign || self.at.parallel,
            replacing: None,
            ..self.at.clone()
        };
        let outside = (
            std::mem::replace(&mut self.at, inner),
            std::mem::replace(&mut self.captured, self.bindings.len()),
        );
        self.scoped(|this| {
            (closure.inputs.iter())
                .for_each(|input| this.bind(input, &Origin::new(Holds::Perhaps)));
            this.expr(&mut closure.body, Want::Value, false);
        });
        (self.at, self.captured) = outside;
    }

    /// The kinds of expression that declare variables or are targets of jumps.
    pub(super) fn structure(&mut self, expr: &mut Expr, discarded: bool) {
        match expr {
            Expr::Block(block) if block.label.is_some() => {
                self.inside(label(&block.label), false, |this| {
                    this.block(&mut block.block, false)
                });
            }
            Expr::Block(block) => self.block(&mut block.block, discarded),
            Expr::ForLoop(site) => self.for_loop(site),
            Expr::Loop(site) => self.inside(label(&site.label), true, |this| {
                this.polled_body(&mut site.body)
            }),
            Expr::While(site) => self.inside(label(&site.label), true, |this| {
                this.expr(&mut site.cond, Want::Read, false);
                this.polled_body(&mut site.body);
            }),
            Expr::If(branch) => {
                self.scoped(|this| {
                    this.expr(&mut branch.cond, Want::Read, false);
                    this.block(
                        &mut branch.then_branch,
                        discarded || branch.else_branch.is_none(),
                    );
                });
                if let Some((_, otherwise)) = &mut branch.else_branch {
                    self.expr(otherwise, Want::Value, discarded);
                }
            }
            Expr::Let(test) => {
                let origin = self.origin(&test.expr);
                self.scrutinee(&mut test.expr, &[&test.pat], false);
                self.bind(&test.pat, &origin);
            }
            Expr::Match(choice) => {
                let origin = self.origin(&choice.expr);
                let patterns: Vec<&Pat> = choice.arms.iter().map(|arm| &arm.pat).collect();
                self.scrutinee(&mut choice.expr, &patterns, false);
                for arm in &mut choice.arms {
                    self.scoped(|this| {
                        this.bind(&arm.pat, &origin);
                        arm.guard
                            .iter_mut()
                            .for_each(|(_, guard)| this.expr(guard, Want::Read, false));
                        this.expr(&mut arm.body, Want::Value, discarded);
                    });
                    arm.comma.get_or_insert_default();
                }
            }
            Expr::Closure(closure) => self.closure(closure),
            _ => self.children(expr),
        }
    }

    fn destination(&self, jump: &Expr) -> Jump {
        let (name, continues) = match jump {
            Expr::Break(jump) => (&jump.label, false),
            Expr::Continue(jump) => (&jump.label, true),
            _ if self.leaves_task() => return Jump::Out,
            _ => return Jump::Inside,
        };
        let is_target = |(label, is_loop): &(Option<Lifetime>, bool)| {
            if name.is_some() {
                label == name
            } else {
                *is_loop
            }
        };
        match &self.stage {
            _ if self.at.targets.iter().any(is_target) || !self.leaves_task() => Jump::Inside,
            Stage::Loop(own) if continues && (name.is_none() || name == own) => Jump::Next,
            _ => Jump::Out,
        }
    }

    pub(super) fn jump(&mut self, expr: &mut Expr) {
        let iteration = iteration();
        match self.destination(expr) {
            Jump::Inside => self.children(expr),
            Jump::Next => {
                self.found.continues = true;
                *expr = verbatim(quote!((return)));
            }
            Jump::Out => {
                self.found.exits = true;
                *expr = verbatim(quote!(#iteration.exit()));
            }
        }
    }
}
