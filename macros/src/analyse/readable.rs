//! Which callees can be copied, and how their types are written.
//!
//! A function in the site's own module is copied from its source, where names and privacy are the
//! same.

use super::place::{Path, has_own_fields};
use super::summary::DEPTH;
use super::{Analyser, Code};
use crate::index::{FunctionId, Mark, Owner, Ty};
use crate::tokens::{compact, has_word, map_tokens, words};
use crate::tree::{BODY, Family, Kind, NodeId, Tree, Unique};
use proc_macro2::TokenTree;
use quote::ToTokens;
use std::rc::Rc;
use syn::{FnArg, Member, Type};

impl Analyser<'_> {
    /// The function, if it can be copied into the home function.
    pub(super) fn code(&self, id: FunctionId) -> Option<Rc<Code>> {
        if let Some(known) = self.codes.borrow().get(&id) {
            return known.clone();
        }
        self.codes.borrow_mut().insert(id, None);
        let code = self
            .read(id)
            .filter(|code| self.can_stand_here(id, &code.tree))
            .filter(|code| !super::redirects::redirects_parameter(self.index, &code.tree));
        self.codes.borrow_mut().insert(id, code.clone());
        code
    }

    fn read(&self, id: FunctionId) -> Option<Rc<Code>> {
        let (index, function, home) =
            (self.index, &self.index.functions[id], self.around.as_ref()?);
        let is_plain = function.rewriter.is_none()
            && function.mark != Some(Mark::Pure)
            && !matches!(function.owner, Owner::Trait(_));
        if self.home.function == Some(id) {
            return is_plain.then(|| self.home.clone());
        }
        let text = [
            &*function.header,
            function.body.as_ref()?,
            index.impl_of(id).map_or("", |own| &own.header),
        ]
        .join(" ");
        let named: Vec<String> = text
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .map(String::from)
            .collect();
        let is_near =
            self.is_beside(id) || index.reads_alike(function.around.scope, home.scope, &named);
        (is_plain
            && is_near
            && function.around.is_exact
            && self.config.holds(&function.around.cfg)?)
        .then_some(())?;
        let tree = Tree::of(index, self.config, id, Some(self.span))?;
        let is_located = tree.unique.iter().any(|unique| unique.1 == Unique::Located);
        (!is_located).then(|| {
            Code::new(
                index,
                tree,
                Some(id),
                function.mark.filter(|&mark| mark == Mark::Helper),
            )
        })
    }

    /// The line of a callee's call of one of `log`'s macros, if that has only a message.
    pub(super) fn line_of_log(&self, code: &Code, id: NodeId) -> Option<u32> {
        let tree = &code.tree;
        let name = |node: NodeId| match &tree[node].kind {
            Kind::Macro(Family::Log(owner, _), path) if owner == "log" => words(path).pop(),
            _ => None,
        };
        let is_written = |node: NodeId| {
            tree.ancestors(node)
                .all(|outer| tree[outer].original.is_none())
        };
        let calls: Vec<NodeId> = (0..tree.nodes.len())
            .filter(|&node| name(node) == name(id) && is_written(node))
            .collect();
        let lines = self
            .index
            .lines_of_calls(code.function?, &name(id)?, self.home.function?)?;
        let text = tree.own_text(id);
        let has_only_message = text.contains("!()") || text.contains("!(,");
        (has_only_message && lines.len() == calls.len()).then_some(())?;
        Some(lines[calls.iter().position(|&call| call == id)?])
    }

    /// Whether the function is nested in the home function or in a callee, so that its copy can
    /// stand beside it.
    pub(super) fn is_beside(&self, id: FunctionId) -> bool {
        let (function, index) = (&self.index.functions[id], self.index);
        let is_around_home = self
            .around
            .as_ref()
            .is_none_or(|home| index.is_within(home.scope, function.around.scope));
        let outer = index
            .functions
            .iter()
            .position(|outer| outer.inside == function.around.scope);
        function.owner == Owner::Free
            && !is_around_home
            && outer.is_some_and(|outer| {
                self.home.function == Some(outer) || self.code(outer).is_some()
            })
    }

    /// Whether a copy of the function would compile, and mean the same, inside the home function.
    fn can_stand_here(&self, id: FunctionId, tree: &Tree) -> bool {
        let (header, home) = (&tree.header, &self.home.tree);
        let is_ordinary = header.unsafety.is_none()
            && header.asyncness.is_none()
            && header.abi.is_none()
            && !has_word(&header.output, "impl");
        let is_open = !tree.is_conditional
            && tree
                .unique
                .iter()
                .all(|unique| unique.1 != Unique::Instance)
            && tree
                .nodes
                .iter()
                .all(|node| !matches!(node.kind, Kind::Opaque(_)));
        let receiver = header
            .receiver()
            .is_none_or(|receiver| receiver.colon_token.is_none());
        let text = words(
            &quote::ToTokens::to_token_stream(header)
                .into_iter()
                .chain(tree.source(BODY))
                .collect::<proc_macro2::TokenStream>(),
        );
        let is_home_generic = |word: &String| {
            home.signature.names.parameters.contains(word)
                && !tree.signature.names.parameters.contains(word)
        };
        let parameters: Vec<String> = home
            .parameters
            .iter()
            .flat_map(|it| &it.binds)
            .map(|&local| home.locals[local].name.to_string())
            .collect();
        let is_hidden = |node: NodeId| {
            matches!(tree[node].kind, Kind::Item(_)) && parameters.contains(&tree.own_text(node))
        };
        // An associated type of another `impl` has no name outside this one.
        let is_unnamed = |pair: &[String]| {
            let is_variant = matches!(
                tree.signature.names.owner,
                Some(Ty::User(owner, _)) if self.index.variant(owner, &pair[1]).is_some()
            );
            let is_own = self
                .index
                .impl_of(id)
                .is_some_and(|own| own.types.iter().any(|defined| defined.0 == pair[1]));
            let is_type =
                pair[1].starts_with(char::is_uppercase) && pair[1].contains(char::is_lowercase);
            pair[0] == "Self"
                && is_type
                && !is_variant
                && !is_own
                && (compact(header) + &compact(&tree.source(BODY)))
                    .contains(&format!("Self::{}", pair[1]))
        };
        let has_inner_self = tree.nodes.iter().enumerate().any(|(node, own)| {
            matches!(own.kind, Kind::Declaration(_)) && has_word(&tree.source(node), "Self")
        });
        is_ordinary
            && is_open
            && receiver
            && self.lender(tree).is_some()
            && !has_inner_self
            && !text.iter().any(is_home_generic)
            && !(0..tree.nodes.len()).any(is_hidden)
            && !text.windows(2).any(is_unnamed)
    }

    /// The parameter whose lifetime an elided one in the result is. The outer `None` means that it
    /// cannot be told.
    pub(super) fn lender(&self, tree: &Tree) -> Option<Option<usize>> {
        let signature = &tree.signature;
        let borrows = |ty: &Ty| {
            ty.has(&|part| {
                matches!(part, Ty::Ref(..) | Ty::Lifetime | Ty::Iter(_))
                    || matches!(part, Ty::Std(..))
                        && !self.index.is_borrow_free(&part.map(&|_| Ty::Scalar))
            })
        };
        let is_written = |n: usize| match &tree.header.inputs[n] {
            FnArg::Receiver(receiver) => receiver.reference.is_some(),
            FnArg::Typed(typed) => matches!(*typed.ty, Type::Reference(_)),
        };
        let lenders: Vec<usize> = (0..signature.inputs.len())
            .filter(|&n| borrows(&signature.inputs[n]))
            .collect();
        match lenders[..] {
            _ if self.index.is_borrow_free(&signature.output) => Some(None),
            [0, ..] if signature.has_receiver && is_written(0) => Some(Some(0)),
            [only] => is_written(only).then_some(Some(only)),
            _ => Some(None),
        }
    }

    /// The type of a parameter as it is written, with `Self` spelt out.
    pub(super) fn written_type(&self, code: &Code, parameter: usize) -> Option<Type> {
        let written = match &code.tree.header.inputs[parameter] {
            FnArg::Receiver(receiver) => &receiver.ty,
            FnArg::Typed(typed) => &typed.ty,
        };
        let owner = match self.index.functions[code.function?].owner {
            Owner::Impl(id) => Some(self.index.impl_header(id)?.self_ty),
            _ => None,
        };
        let is_projected = compact(written).contains("Self::");
        syn::parse2(map_tokens(
            written.to_token_stream(),
            &mut |tree| match (&tree, &owner) {
                (TokenTree::Ident(word), Some(owner)) if word == "Self" && !is_projected => {
                    owner.to_token_stream()
                }
                _ => tree.into(),
            },
        ))
        .ok()
    }

    /// Whether a call may infer type parameters from this argument. A receiver tells them in any
    /// case.
    pub(super) fn shows_parameters(&self, code: &Code, parameter: usize) -> bool {
        let names = code.tree.signature.names.parameters.join(" ") + " impl";
        matches!(
            &code.tree.header.inputs[parameter], FnArg::Typed(typed) if has_word(&typed.ty, &names)
        )
    }

    /// The written types of the parameter and of the fields on a path from it, as far as they can
    /// be borrowed apart and named.
    pub(super) fn types_along(
        &self,
        code: &Code,
        parameter: usize,
        fields: &[Member],
    ) -> Vec<Type> {
        let (tree, mut types) = (
            &code.tree,
            Vec::from_iter(self.written_type(code, parameter)),
        );
        let known = Path::of(tree.parameters[parameter].binds[0])
            .joined(fields)
            .types(self.index, tree);
        let scope = code
            .function
            .map_or(0, |id| self.index.functions[id].around.scope);
        let is_generic = self.shows_parameters(code, parameter);
        for (field, owner) in fields.iter().zip(&known).take(DEPTH) {
            let name = compact(field);
            let next = types.last().and_then(|last| {
                self.index
                    .field_as_written(last, name.trim_start_matches("r#"), scope)
            });
            match next.filter(|_| has_own_fields(self.index, owner, field) && !is_generic) {
                Some(next) => types.push(next),
                None => break,
            }
        }
        types
    }
}
