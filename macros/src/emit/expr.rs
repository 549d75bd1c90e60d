//! Writes a node, with what the plan puts in its place and around it.

use super::questions::{cut_off, dead, typed};
use super::{Mode, Writer, hidden, iteration};
use crate::analyse::Jump;
use crate::analyse::plan::{
    Answer, Form, Group, Reach, Rewrite, Role, Shape, Site, Variable, Wrap,
};
use crate::tokens::has_word;
use crate::tree::{Family, Kind, LocalId, NodeId};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{quote, quote_spanned};

impl Variable {
    /// What a task calls its view, sink or handle.
    pub(super) fn ident(&self) -> Ident {
        hidden("variable", self.number)
    }
}

impl Writer<'_> {
    pub(super) fn expr(&self, id: NodeId) -> TokenStream {
        let tree = &self.code.tree;
        if let Some(tokens) = self.overrides.get(&id) {
            return tree.parenthesised(id, tokens.clone());
        }
        let is_planned = matches!(self.mode, Mode::Plain | Mode::Tracked);
        let tokens = match self.task.hoists.get(&id).filter(|_| is_planned) {
            Some(hoists) => self.hoisted(id, hoists),
            None => self.rewritten(id),
        };
        let wraps = self
            .task
            .wraps
            .get(&id)
            .filter(|_| is_planned)
            .into_iter()
            .flatten();
        let tokens = wraps.fold(tokens, |inner, wrap| self.wrapped(id, wrap, &inner));
        // An operator hands its operand the type that is expected of itself, which a call takes as
        // a hint but a `match` as a demand.
        let is_shielded = matches!(tree[tree[id].parent].kind, Kind::Unary)
            && tree.callee(id).is_some()
            && self.mode == Mode::Tracked;
        tree.parenthesised(
            id,
            if is_shielded {
                quote!((#tokens,).0)
            } else {
                tokens
            },
        )
    }

    fn is_place(&self, id: NodeId) -> bool {
        matches!(
            self.code.tree[id].kind,
            Kind::Local(_) | Kind::Field(_) | Kind::Index(_) | Kind::Deref
        )
    }

    fn hoisted(&self, id: NodeId, hoists: &[NodeId]) -> TokenStream {
        let (names, values): (Vec<_>, Vec<_>) = hoists
            .iter()
            .map(|&node| (self.fresh("hoisted"), self.expr(node)))
            .unzip();
        let inner = self
            .with(
                hoists
                    .iter()
                    .zip(&names)
                    .map(|(&node, name)| (node, quote!(#name))),
            )
            .rewritten(id);
        let (star, borrow) = match self.is_place(id) {
            true if self.task.lent_places.contains(&id) => (quote!(*), quote!(&mut)),
            true => (quote!(*), quote!(&)),
            false => (quote!(), quote!()),
        };
        quote!((#star match (#(#values,)*) { (#(#names,)*) => #borrow #inner }))
    }

    fn rewritten(&self, id: NodeId) -> TokenStream {
        let (tree, rewrite) = (&self.code.tree, self.task.rewrites.get(&id));
        let (kids, item) = (&tree[id].kids, hidden("item", 0));
        match (self.mode, rewrite) {
            (Mode::Dead, _) => self.unreached(id),
            (_, Some(Rewrite::Variable(n, reach))) => {
                self.variable(&self.task.variables[*n], *reach, tree[id].span)
            }
            (Mode::Spine, _) => self.as_written(id),
            (_, None) => match self.site_at(id) {
                Some(site) => self.site(id, site),
                None => self.as_written(id),
            },
            (_, Some(Rewrite::Stop(why))) => {
                let (stop, (shadows, code)) = (self.stop(id, why.as_deref()), self.rehearsed(id));
                match self.is_place(id) {
                    true => quote!((*{ #stop #shadows &#code })),
                    false => quote!(({ #stop #shadows #code })),
                }
            }
            (_, Some(Rewrite::Next)) => quote!((return)),
            (_, Some(Rewrite::Pass)) => self.pass(id),
            (_, Some(Rewrite::Defer(update))) => self.deferred(id, update),
            (_, Some(Rewrite::Format)) => self.formatted(id),
            (_, Some(Rewrite::Follow(call))) => self.call(id, call),
            (_, Some(Rewrite::Set(n, is_compared))) => {
                let (view, value, name) = (
                    self.task.variables[*n].ident(),
                    self.expr(kids[1]),
                    hidden("value", 0),
                );
                let test = is_compared.then(|| quote!(if **#view != #name));
                quote!((match __forerun::shown(&*#view).same(#value) {
                    #name => #test { __forerun::View::set(&mut *#view, #name) }
                }))
            }
            (_, Some(Rewrite::Part(trail))) => self.routed(id, trail),
            (_, Some(Rewrite::Measure(trail, is_length))) => self.measure(trail, *is_length),
            (_, Some(Rewrite::Disjoint(n))) => {
                let (view, indices) = (self.task.variables[*n].ident(), self.expr(kids[1]));
                quote!(__forerun::View::disjoint(&mut *#view, #indices))
            }
            (_, Some(Rewrite::Length(n))) => {
                let length = hidden("length", self.task.variables[*n].number);
                quote!(#length)
            }
            (_, Some(Rewrite::Answer(Answer::Is(answer)))) => quote!(#answer),
            (_, Some(Rewrite::Answer(Answer::Peeked))) => quote!(__forerun::Some(&#item)),
            (_, Some(Rewrite::Answer(Answer::Popped))) => quote!(__forerun::Some(#item)),
        }
    }

    /// A variable, between tokens that have the user's span, so that the compiler sees an error in
    /// it as one that it has reported already.
    fn variable(&self, variable: &Variable, reach: Reach, span: Span) -> TokenStream {
        let (ident, target) = (variable.ident(), hidden("target", 0));
        match (variable.role, reach, variable.form) {
            (Role::Shared, ..) if self.mode == Mode::Spine => {
                quote_spanned!(span=> (*(#ident).at_home()))
            }
            (Role::Shared, ..) => quote_spanned!(span=> (*(#ident).get())),
            (Role::Sink, _, Form::Borrowed) => quote_spanned!(span=> (*(#target))),
            (Role::Sink, ..) => quote_spanned!(span=> (**(#target))),
            (_, Reach::Keeping, _) => quote!(__forerun::View::keeping(&mut *#ident)),
            (_, Reach::Overwrite, _) => quote!(__forerun::Overwriting(&mut *#ident)),
            (_, Reach::Place, Form::Shown) if variable.is_view() => {
                quote_spanned!(span=> (&**(#ident)))
            }
            (_, Reach::Place, _) if variable.is_view() => quote_spanned!(span=> (**(#ident))),
            _ => quote_spanned!(span=> (*(#ident))),
        }
    }

    /// The statement that stops the task at a node.
    fn stop(&self, id: NodeId, why: Option<&str>) -> TokenStream {
        let line = quote_spanned!(self.code.tree[id].span=> __forerun::core::line!());
        cut_off(&match (why, self.is_copy) {
            (None, _) => quote!(__forerun::exit()),
            (Some(why), false) => quote!(__forerun::in_order(
                __forerun::core::concat!(#why, " on line ", #line)
            )),
            (Some(why), true) => {
                let why = format!("{why} in `{}`", self.code.tree.header.ident);
                quote!(__forerun::in_order(#why))
            }
        })
    }

    fn pass(&self, id: NodeId) -> TokenStream {
        let value = self.expr(self.code.tree[id].kids[0]);
        match self.code.tree[id].kind {
            // As in `?`, an arm that diverges settles the type of `Err(..)?`.
            Kind::Try => {
                let passed = hidden("passed", 0);
                quote!((match (true, __forerun::Passable::pass(#value)) {
                    (true, #passed) => #passed,
                    _ => __forerun::core::unreachable!(),
                }))
            }
            _ => quote!((if !(#value) { __forerun::exit(); })),
        }
    }

    /// A node of dead code, which has no variable from outside and cannot jump out.
    fn unreached(&self, id: NodeId) -> TokenStream {
        let (tree, extent) = (&self.code.tree, &self.task.extent);
        let never = quote!(__forerun::core::unreachable!());
        match (&tree[id].kind, extent.jump(tree, id)) {
            (Kind::Local(local), _) if self.task.outside.contains(local) => {
                let mut name = hidden("dead", *local);
                name.set_span(name.span().located_at(tree[id].span));
                quote!(#name)
            }
            (Kind::Try | Kind::Macro(Family::Ensure, _), _)
                if extent.is_left_by_return(tree, id) =>
            {
                self.pass(id)
            }
            (Kind::Macro(Family::Panic, _), _) | (_, None | Some(Jump::Inside)) => {
                self.as_written(id)
            }
            (Kind::Break(_) | Kind::Return(_), _) if let [value] = tree[id].kids[..] => {
                let (question, value) = (self.of_jump(id), self.expr(value));
                quote!(({ #question.same(#value); #never }))
            }
            _ => quote!((#never)),
        }
    }

    pub(super) fn as_written(&self, id: NodeId) -> TokenStream {
        let (tree, is_plain) = (&self.code.tree, self.mode == Mode::Plain);
        let node = &tree[id];
        match (&node.kind, &node.original) {
            (Kind::Literal, Some(original)) => original.clone(),
            (Kind::If, _) if let Some(chain) = tree.chain(id) => self.chain(id, &chain),
            (_, Some(original))
                if is_plain && !(self.is_copy && has_word(&tree.expanded(id), "self")) =>
            {
                original.clone()
            }
            (Kind::Local(local), _) if self.is_copy && tree.locals[*local].name == "self" => {
                let name = self.name(*local);
                quote!(#name)
            }
            (Kind::Body, _) => self.statements(id),
            (Kind::Declaration(Some(function)), _) => {
                [tree.fill(id, []), self.emitter.copies(Some(*function))]
                    .into_iter()
                    .collect()
            }
            _ => {
                // Only a block can follow an `else`.
                let is_else =
                    |n: usize| matches!((&node.kind, n), (Kind::If, 2) | (Kind::Let(_), 1));
                let kid = |(n, &kid): (usize, &NodeId)| {
                    let tokens = self.expr(kid);
                    let is_parenthesised = matches!(
                        tokens.clone().into_iter().next(),
                        Some(TokenTree::Group(group))
                            if group.delimiter() == proc_macro2::Delimiter::Parenthesis
                    );
                    if is_else(n) && is_parenthesised {
                        quote!({ #tokens })
                    } else {
                        tokens
                    }
                };
                tree.fill(
                    id,
                    node.kids.iter().enumerate().map(kid).collect::<Vec<_>>(),
                )
            }
        }
    }

    /// A statement, with the semicolon that generated code may need where the user's did not.
    pub(super) fn statement(&self, id: NodeId) -> TokenStream {
        let (tree, mut tokens) = (&self.code.tree, self.expr(id));
        let is_last = tree[tree[id].parent].kids.last() == Some(&id);
        match &tree[id].kind {
            Kind::Statement(false) if !is_last && (self.mode != Mode::Plain || self.is_copy) => {
                tokens.extend(quote!(;))
            }
            Kind::Let(pattern) if self.mode == Mode::Tracked => {
                tokens.extend(self.local_links(&pattern.binds))
            }
            _ => {}
        }
        tokens
    }

    pub(super) fn local_links(&self, locals: &[LocalId]) -> TokenStream {
        let link = |&local: &LocalId| {
            let (question, name) = (self.of_local(local), self.name(local));
            dead(&quote!(#question.link(&#name);))
        };
        locals
            .iter()
            .filter(|local| self.task.linked.contains(local))
            .map(link)
            .collect()
    }

    fn statements(&self, body: NodeId) -> TokenStream {
        let (tree, is_live) = (
            &self.code.tree,
            matches!(self.mode, Mode::Plain | Mode::Tracked),
        );
        let groups = match self.task.sites.get(&tree[body].parent).filter(|_| is_live) {
            Some(site) if let Shape::Block(groups) = &site.shape => {
                groups.iter().map(|group| (site, group)).collect()
            }
            _ => Vec::new(),
        };
        self.sequence(&tree[body].kids, &groups)
    }

    /// Statements, of which any may be where the task stops or where a group starts.
    pub(super) fn sequence(&self, mut rest: &[NodeId], groups: &[(&Site, &Group)]) -> TokenStream {
        let (tree, is_live) = (
            &self.code.tree,
            matches!(self.mode, Mode::Plain | Mode::Tracked),
        );
        let mut tokens = TokenStream::new();
        while let Some(&first) = rest.first() {
            let mut count = 1;
            if let (Some(Rewrite::Stop(why)), true) = (self.task.rewrites.get(&first), is_live) {
                let after = self.in_mode(Mode::Dead);
                tokens.extend([
                    self.stop(first, why.as_deref()),
                    self.shadows(first..tree[rest[rest.len() - 1]].end),
                ]);
                tokens.extend(rest.iter().map(|&statement| after.statement(statement)));
                break;
            } else if let Some((site, group)) = groups
                .iter()
                .find(|(_, group)| group.statements.start == first)
            {
                count = rest
                    .iter()
                    .take_while(|statement| group.statements.contains(statement))
                    .count();
                tokens.extend(self.group(site, group, &rest[..count]));
            } else {
                tokens.extend(self.statement(first));
            }
            rest = &rest[count..];
        }
        tokens
    }

    /// Whether none of the variables hides a cell.
    pub(super) fn are_inert(&self, locals: &[LocalId]) -> TokenStream {
        let questions = locals.iter().map(|&local| self.of_local(local));
        quote!(true #(&& #questions.holds())*)
    }

    /// A copy of a place.
    pub(super) fn copied(&self, question: &Ident, place: &TokenStream) -> TokenStream {
        let name = hidden("value", 0);
        let link = dead(&quote!(#question.link(#name);));
        quote!(((match &#place { #name => { #link #question.copy(#name) } },).0))
    }

    fn wrapped(&self, id: NodeId, wrap: &Wrap, inner: &TokenStream) -> TokenStream {
        let iteration = iteration();
        match wrap {
            Wrap::Copy => self.copied(&self.ask("clone"), inner),
            Wrap::Detach => {
                let question = self.ask("detach");
                let like = quote!(#question.value());
                let detached = self.linked(&question, &Self::expected(&question, inner), |value| {
                    typed(&like, &quote!(#question.detach(#value)))
                });
                // The first branch gives the question the type that is expected of the value.
                let first = dead(&like);
                quote!((#first else { #detached }))
            }
            Wrap::Reborrow => quote!((&mut *#inner)),
            Wrap::Lend => quote!((&mut #inner)),
            Wrap::Poll if matches!(self.code.tree[id].kind, Kind::Body) => {
                quote!(__forerun::poll(); #inner)
            }
            Wrap::Poll => quote!({ __forerun::poll(); #inner }),
            Wrap::Watch => quote!(__forerun::watch(#inner)),
            Wrap::Afford => quote!(__forerun::afford(#inner)),
            Wrap::AffordEach => quote!(__forerun::afford_each(#inner)),
            Wrap::AffordItems => quote!(__forerun::afford_items(#inner)),
            Wrap::IfEnabled => self.if_enabled(id, inner),
            Wrap::Keep(number, inputs) => {
                let (question, may_keep) = (self.ask("plain"), self.are_inert(inputs));
                self.linked(
                    &question,
                    &quote!(#question.once(#iteration, #number, #may_keep, || #inner)),
                    |value| quote!(#value),
                )
            }
            Wrap::KeepInside(inputs) => {
                let may_keep = self.are_inert(inputs);
                quote!(((#iteration.keep_results_if(#may_keep), #inner).1))
            }
            Wrap::Step => self.linked(&self.of_step(id), inner, |value| quote!(#value)),
        }
    }
}
