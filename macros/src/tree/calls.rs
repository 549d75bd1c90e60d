//! What paths and calls refer to.

use super::build::Builder;
use super::chains::RUNTIME;
use super::shell::take;
use super::{Kind, Meaning, standard};
use crate::index::{Def, FunctionId, Namespace, Ty, segments};
use crate::tokens::is_in;
use syn::{ExprCall, ExprPath};

/// Notes what the type parameters in `formal` stand for.
fn unify(formal: &Ty, actual: &Ty, found: &mut Vec<(String, Ty)>) {
    match (formal, actual) {
        (Ty::Param(name), _) if name != "impl" && !actual.is_unknown() => {
            found.push((name.clone(), actual.clone()))
        }
        (Ty::Slice(element), _) if let Some(own) = actual.element() => unify(element, &own, found),
        _ if formal.has_head_of(actual) => {
            (formal.parts().iter().zip(actual.parts()))
                .for_each(|(formal, actual)| unify(formal, actual, found));
        }
        _ => {}
    }
}

impl Builder<'_> {
    /// What a function of the crate's gives for these arguments.
    pub(super) fn result_of(&self, function: FunctionId, arguments: &[&Ty]) -> Ty {
        let (signature, mut found) = (self.index.signature(function), Vec::new());
        for (n, (formal, actual)) in signature.inputs.iter().zip(arguments).enumerate() {
            match n == 0 && signature.has_receiver {
                true => unify(formal.peeled(), actual.peeled(), &mut found),
                false => unify(formal, actual, &mut found),
            }
        }
        let known = |name: &str| {
            found
                .iter()
                .find(|found| found.0 == name)
                .map(|found| found.1.clone())
        };
        (signature.output).substituted(&|name| {
            known(name).unwrap_or_else(|| Ty::made_of(arguments.iter().copied()))
        })
    }

    pub(super) fn path(&mut self, path: &ExprPath) -> Kind {
        let name = path.path.get_ident().filter(|_| path.qself.is_none());
        if let Some(local) = name.and_then(|name| self.lookup(name, &self.scope)) {
            return Kind::Local(local);
        }
        let names = segments(&path.path);
        if names[0] == RUNTIME {
            // A written-out chain takes its `Vec` from the runtime, where no name can hide it.
            let is_list = names[1] == "Vec";
            self.node().ty = Ty::Unknown(Vec::from_iter(
                is_list.then(|| Ty::std("Vec", [Ty::UNKNOWN])),
            ));
            return Kind::Item(Meaning {
                foreign: vec![["core".into()].into_iter().chain(names).collect()],
                ..Meaning::default()
            });
        } else if name.is_some()
            && self.unread.contains(&names[0])
            && !names[0].starts_with(char::is_uppercase)
        {
            return Kind::Opaque(format!("`{}`, whose declaration was not found", names[0]));
        }
        let (meaning, ty) = self.meaning(path, &names);
        self.node().ty = ty;
        Kind::Item(meaning)
    }

    /// The type that stands before the last name of a path.
    fn qualifier(&self, path: &ExprPath) -> Option<Ty> {
        let mut prefix = path.path.clone();
        prefix.segments.pop();
        match &path.qself {
            Some(own) if own.position == 0 => Some(self.index.ty(&own.ty, &self.names)),
            Some(own) => Some(Ty::made_of([&self.index.ty(&own.ty, &self.names)])),
            None if prefix.segments.is_empty() => None,
            None => {
                let is_module = |def: &Def| match def {
                    Def::Foreign(path) => path.last().is_some_and(|last| {
                        last.starts_with(char::is_lowercase) && !crate::index::is_primitive(last)
                    }),
                    other => matches!(other, Def::Module(_)),
                };
                let names = segments(&prefix);
                let is_path = is_in("crate self super", &names[0])
                    && names.iter().all(|name| is_in("crate self super", name));
                let meanings = self.index.meanings(&self.names, &names, Namespace::Type);
                (!is_path && !meanings.iter().all(is_module))
                    .then(|| self.index.named_ty(&prefix, &self.names))
            }
        }
    }

    /// What a path means, and its type if it is a value or a constructor.
    fn meaning(&self, path: &ExprPath, names: &[String]) -> (Meaning, Ty) {
        let (index, mut meaning, mut types) = (self.index, Meaning::default(), Vec::new());
        let name = names.last().map_or("", String::as_str);
        if self.unread.contains(&names[0]) {
            meaning.is_unread = true;
            return (meaning, Ty::Unread);
        }
        match self.qualifier(path) {
            Some(owner) => return self.associated(owner, name, names),
            None if name == "Self" => {
                meaning.is_constructor = true;
                return (meaning, self.names.owner.clone().unwrap_or(Ty::Unread));
            }
            None if self.names.parameters.iter().any(|own| own == name) => {
                return (meaning, Ty::Scalar);
            }
            None => {}
        }
        let meanings = index.meanings(&self.names, names, Namespace::Value);
        for def in &meanings {
            match def {
                Def::Function(id) => meaning.functions.push(*id),
                Def::Value(id) => {
                    meaning.values.push(*id);
                    types.push(index.value_ty(*id));
                }
                Def::Type(_) | Def::Variant(..) => {
                    meaning.is_constructor = meanings.len() == 1;
                    types.push(index.def_ty(def, Vec::new(), 0));
                }
                Def::Foreign(path) => {
                    let is_standard = is_in("std core alloc", &path[0]) && meanings.len() == 1;
                    meaning.is_constructor =
                        is_standard && is_in("Some None Ok Err Reverse Wrapping", name);
                    types.extend(
                        (is_standard && name == "None").then(|| Ty::std("Option", [Ty::UNKNOWN])),
                    );
                    types.extend(
                        (is_standard && path.iter().any(|step| step == "consts"))
                            .then_some(Ty::Scalar),
                    );
                    meaning.foreign.push(path.clone());
                }
                _ => {
                    meaning.is_unread = true;
                    types.push(Ty::Unread);
                }
            }
        }
        meaning.is_exact = meanings.len() == 1 && meaning.functions.len() == 1;
        types.dedup();
        (
            meaning,
            if types.len() == 1 {
                types.remove(0)
            } else {
                Ty::Unknown(types)
            },
        )
    }

    /// What `Owner::name` means.
    fn associated(&self, owner: Ty, name: &str, written: &[String]) -> (Meaning, Ty) {
        let (index, mut meaning) = (self.index, Meaning::default());
        if matches!(&owner, Ty::User(id, _) if index.variant(*id, name).is_some()) {
            meaning.is_constructor = true;
            return (meaning, owner);
        }
        let members = index.members(&owner, name);
        let is_inherent = |id: &FunctionId| {
            index
                .impl_of(*id)
                .is_some_and(|own| own.trait_path.is_none())
        };
        match &members.0[..] {
            [only] if is_inherent(only) || members.1.is_empty() => {
                (meaning.functions, meaning.is_exact) = (vec![*only], true)
            }
            _ => meaning.functions = [members.0, members.1].concat(),
        }
        if !matches!(owner, Ty::User(..) | Ty::Param(_)) {
            let meanings =
                index.meanings(&self.names, &written[..written.len() - 1], Namespace::Type);
            for def in meanings.into_iter().filter(|_| written.len() > 1) {
                if let Def::Foreign(path) = def {
                    meaning
                        .foreign
                        .push(path.into_iter().chain([name.into()]).collect());
                }
            }
            if let (Ty::Std(own, _), true) = (&owner, meaning.foreign.is_empty()) {
                meaning
                    .foreign
                    .push(vec!["std".into(), own.clone(), name.into()]);
            }
        }
        meaning.is_unread =
            owner.has(&|part| *part == Ty::Unread) && !matches!(owner, Ty::Std(..) | Ty::User(..));
        let constants = index.constants_of(&owner, name);
        meaning.values = constants.iter().map(|constant| constant.0).collect();
        let mut types: Vec<Ty> = constants.into_iter().map(|constant| constant.1).collect();
        types.dedup();
        let is_settled = |ty: &Ty| !ty.has(&|part| matches!(part, Ty::Param(_)));
        let ty = match &types[..] {
            [only] if matches!(owner, Ty::User(..)) && is_settled(only) => only.clone(),
            [] if owner == Ty::Scalar && name.starts_with(char::is_uppercase) => Ty::Scalar,
            _ => Ty::Unknown([owner].into_iter().chain(types).collect()),
        };
        (meaning, ty)
    }

    /// Builds the arguments, and gives their types.
    pub(super) fn arguments<'e>(
        &mut self,
        arguments: impl Iterator<Item = &'e mut syn::Expr>,
        inputs: impl Fn(&[&Ty]) -> Vec<Ty>,
    ) -> Vec<Ty> {
        let mut types: Vec<Ty> = Vec::new();
        for argument in arguments {
            let given = inputs(&types.iter().collect::<Vec<_>>());
            let id = self.expr_given(take(argument), &given);
            types.push(self.tree[id].ty.clone());
        }
        types
    }

    pub(super) fn call(&mut self, call: &mut ExprCall) -> Kind {
        let callee = self.expr(take(&mut call.func));
        let types = self.arguments(call.args.iter_mut(), |earlier| {
            vec![Ty::made_of(earlier.iter().copied())]
        });
        let (types, own): (Vec<&Ty>, _) = (types.iter().collect(), &self.tree[callee].ty);
        self.node().ty = match (&self.tree[callee].kind, own) {
            (Kind::Item(meaning), _) if let Some(function) = meaning.exact() => {
                self.result_of(function, &types)
            }
            (Kind::Item(meaning), Ty::User(..)) if meaning.is_constructor => {
                own.map(&|part| match part {
                    Ty::Lifetime => Ty::Lifetime,
                    _ => Ty::made_of(types.iter().copied()),
                })
            }
            (Kind::Item(meaning), _)
                if meaning.functions.is_empty()
                    && let Some(ty) = known_result(
                        meaning,
                        own,
                        self.tree.own_text(callee).ends_with("::default"),
                        &types,
                    ) =>
            {
                ty
            }
            (Kind::Item(meaning), _) => {
                let results: Vec<Ty> = meaning
                    .functions
                    .iter()
                    .map(|&id| self.index.signature(id).output.clone())
                    .collect();
                let named = meaning.foreign.iter().map(|path| {
                    self.index
                        .def_ty(&Def::Foreign(path.clone()), Vec::new(), 0)
                });
                let named: Vec<Ty> = named.filter(|ty| matches!(ty, Ty::Foreign(..))).collect();
                Ty::made_of(
                    types
                        .iter()
                        .copied()
                        .chain([own])
                        .chain(&results)
                        .chain(&named),
                )
            }
            (_, Ty::Closure(result)) => (**result).clone(),
            _ => Ty::made_of(types.iter().copied().chain([own])),
        };
        Kind::Call
    }
}

/// What a call of another crate's function gives, where that is known.
fn known_result(meaning: &Meaning, own: &Ty, is_default: bool, arguments: &[&Ty]) -> Option<Ty> {
    let owner = own
        .parts()
        .first()
        .filter(|_| matches!(own, Ty::Unknown(parts) if parts.len() == 1));
    match (&meaning.foreign[..], owner) {
        ([], Some(owner @ Ty::User(..))) if is_default => Some(owner.clone()),
        ([_], Some(owner @ Ty::Std(..))) if is_default && !owner.is_std("Default") => {
            Some(owner.clone())
        }
        ([path], _) if is_in("std core alloc", &path[0]) => {
            standard::function(owner, path, arguments)
        }
        _ => None,
    }
}
