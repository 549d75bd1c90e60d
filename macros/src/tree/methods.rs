//! Which function a method call or an index means.

use super::build::Builder;
use super::shell::take;
use super::{Kind, Meaning, NodeId, Standard, Takes, is_iterator_method, standard};
use crate::index::{FunctionId, Index, Owner, Ty};
use crate::tokens::{compact, has_word, is_in};
use syn::ExprMethodCall;
use syn::ext::IdentExt;

/// The type that is written for what `items` are collected in, with its elements if it leaves them
/// out.
pub(super) fn collected(written: Ty, items: &Ty) -> Ty {
    match written.is_std("Vec VecDeque BinaryHeap HashSet BTreeSet")
        && written.parts() == [Ty::UNKNOWN]
    {
        true => written.map(&|_| super::item_of(items)),
        false => written,
    }
}

impl Index {
    /// How a method of the crate's takes its receiver.
    pub fn takes(&self, method: FunctionId) -> Takes {
        match self.signature(method).inputs.first() {
            Some(Ty::Ref(false, _)) => Takes::Shared,
            Some(Ty::Ref(true, _)) => Takes::Exclusive,
            _ => Takes::Value,
        }
    }

    fn owner_of(&self, function: FunctionId) -> Option<Ty> {
        match self.functions[function].owner {
            Owner::Impl(id) => Some(self.impl_owner(id)),
            _ => None,
        }
    }

    /// Whether the type derives a trait of this name, or has an `impl` of one.
    pub fn implements(&self, ty: &Ty, name: &str) -> bool {
        let is_it = |id: usize| {
            let own = self.impls[id]
                .trait_path
                .as_ref()
                .and_then(|path| path.last());
            own.is_some_and(|own| own == name) && self.impl_owner(id).has_head_of(ty)
        };
        let derives = matches!(
            ty,
            Ty::User(id, _)
                if self.types[*id].derives.iter().any(|own| own.rsplit("::").next() == Some(name))
        );
        derives || (0..self.impls.len()).any(is_it)
    }

    /// The functions of this name that a type may have: those of its own `impl`s, and the others.
    pub(super) fn members(&self, ty: &Ty, name: &str) -> (Vec<FunctionId>, Vec<FunctionId>) {
        let (mut own, mut others) = (Vec::new(), Vec::new());
        for id in self
            .named(name)
            .filter(|&id| self.functions[id].owner != Owner::Free)
        {
            match self.owner_of(id).as_ref().map(Ty::peeled) {
                Some(owner @ Ty::User(..)) if owner.has_head_of(ty) => own.push(id),
                Some(Ty::User(..))
                    if !ty.is_unknown() && !matches!(ty, Ty::Param(_)) && !ty.is_std("dyn") => {}
                // A method without a body stands for its `impl`s, which are met by themselves.
                None if self.functions[id].body.is_none() => {}
                _ => others.push(id),
            }
        }
        (own, others)
    }

    /// The one function that `name` on a user's type must mean.
    fn choose(
        &self,
        ty: &Ty,
        name: &str,
        (own, others): &(Vec<FunctionId>, Vec<FunctionId>),
    ) -> Option<FunctionId> {
        let is_inherent = |id: &FunctionId| {
            self.impl_of(*id)
                .is_some_and(|own| own.trait_path.is_none())
        };
        let inherent: Vec<_> = own.iter().copied().filter(is_inherent).collect();
        let is_provided = |id: &FunctionId| matches!(self.functions[*id].owner, Owner::Trait(_));
        let chosen = match (&inherent[..], &own[..]) {
            ([only], _) => *only,
            ([], [only]) if others.iter().all(is_provided) && others.len() <= 1 => *only,
            _ => return None,
        };
        // A trait's method comes first if it takes the receiver with fewer steps.
        let takes = self.takes(chosen);
        let is_outranked = own
            .iter()
            .chain(others)
            .any(|&other| self.takes(other) != takes)
            || takes != Takes::Value && is_in("into try_into", name)
            || takes != Takes::Value && is_in("min max clamp", name) && self.implements(ty, "Ord")
            || takes != Takes::Value
                && name != "next"
                && is_iterator_method(name).is_some()
                && self.implements(ty, "Iterator")
            || takes == Takes::Exclusive
                && is_in("clone eq ne cmp partial_cmp to_string to_owned", name);
        let is_for_reference = matches!(self.owner_of(chosen), Some(Ty::Ref(..)));
        (!is_outranked && !is_for_reference).then_some(chosen)
    }
}

impl Builder<'_> {
    pub(super) fn method_call(&mut self, call: &mut ExprMethodCall) -> Kind {
        self.node().span = call.method.span();
        let (name, receiver) = (
            call.method.unraw().to_string(),
            self.expr(take(&mut call.receiver)),
        );
        let own = self.tree[receiver].ty.clone();
        // An index of unknown type may be a range, which gives a slice and not an element.
        let is_doubtful = matches!(self.tree[receiver].kind, Kind::Index([None, _]))
            && self.tree[self.tree[receiver].kids[1]].ty.is_unknown()
            && own.element().is_none()
            && name != "swap"
            && standard::method(&Ty::Slice(Box::new(Ty::UNKNOWN)), &name, &[]).is_some();
        let own = if is_doubtful {
            Ty::made_of([&own])
        } else {
            own
        };
        let owner = self
            .method(&own, &name, &[])
            .0
            .standard
            .map_or(own.clone(), |known| known.owner);
        let types = self.arguments(call.args.iter_mut(), |earlier| {
            standard::closure_inputs(&owner, &name, earlier)
        });
        let (meaning, mut ty) = self.method(&own, &name, &types.iter().collect::<Vec<_>>());
        if let (Some(syn::GenericArgument::Type(written)), true) = (
            call.turbofish.as_ref().and_then(|list| list.args.first()),
            meaning.standard.is_some() && is_in("collect sum product", &name),
        ) {
            ty = collected(self.index.ty(written, &self.names), &own);
        }
        if meaning.standard.is_some() {
            self.learn_elements(receiver, &name, &types);
        }
        self.node().ty = ty;
        Kind::Method(name, meaning)
    }

    /// A value that no coercion can change shows the type of the collection that it is put in.
    fn learn_elements(&mut self, receiver: NodeId, name: &str, arguments: &[Ty]) {
        let Kind::Local(local) = self.tree[receiver].kind else {
            return;
        };
        let Ty::Std(owner, parts) = &mut self.tree.locals[local].ty else {
            return;
        };
        let given = match (name, &**owner) {
            ("push" | "push_back" | "push_front", _)
            | ("insert" | "entry", "HashMap" | "BTreeMap" | "HashSet" | "BTreeSet") => arguments,
            _ => return,
        };
        for (part, given) in parts
            .iter_mut()
            .zip(given)
            .filter(|(part, _)| part.is_unknown())
        {
            if self.index.is_borrow_free(given)
                && !given.has(&|inner| inner.is_std("Box Arc Rc") || *inner == Ty::Never)
            {
                part.clone_from(given);
            }
        }
    }

    /// What a method on a receiver of this type means, and what it gives.
    fn method(&self, receiver: &Ty, name: &str, arguments: &[&Ty]) -> (Meaning, Ty) {
        let (index, mut meaning) = (self.index, Meaning::default());
        let all: Vec<&Ty> = [receiver]
            .into_iter()
            .chain(arguments.iter().copied())
            .collect();
        let mut step = Some(receiver.peeled().clone());
        while let Some(ty) = step.take() {
            let mut members = index.members(&ty, name);
            [&mut members.0, &mut members.1]
                .into_iter()
                .for_each(|list| {
                    list.retain(|&id| {
                        index.signature(id).has_receiver
                            && index.signature(id).inputs.len() == all.len()
                    });
                });
            if let Some(chosen) = index.choose(&ty, name, &members) {
                (meaning.functions, meaning.is_exact) = (vec![chosen], true);
                let given: Vec<&Ty> = [&ty].into_iter().chain(arguments.iter().copied()).collect();
                return (meaning, self.result_of(chosen, &given));
            }
            meaning.functions = [members.0, members.1].concat();
            if !meaning.functions.is_empty() || index.is_blind && matches!(ty, Ty::Unread) {
                break;
            } else if let Some((known, output)) = self.known_method(receiver, &ty, name, arguments)
            {
                meaning.standard = Some(known);
                return (meaning, output);
            }
            step = ty.target().map(|target| target.peeled().clone());
            // The method may be on what the type dereferences to.
            if step.is_none()
                && !ty.is_unknown()
                && (matches!(ty, Ty::Foreign(..))
                    || index.implements(&ty, "Deref")
                    || matches!(ty, Ty::Std(..)) && !ty.parts().is_empty())
            {
                let is_possible = |id: &FunctionId| {
                    index.signature(*id).has_receiver
                        && index.signature(*id).inputs.len() == all.len()
                };
                meaning.functions = index.named(name).filter(is_possible).collect();
            }
        }
        let results: Vec<Ty> = meaning
            .functions
            .iter()
            .map(|&id| index.signature(id).output.clone())
            .collect();
        (meaning, Ty::made_of(all.into_iter().chain(&results)))
    }

    fn known_method(
        &self,
        receiver: &Ty,
        owner: &Ty,
        name: &str,
        arguments: &[&Ty],
    ) -> Option<(Standard, Ty)> {
        let plain = |takes, output| {
            let standard = Standard {
                takes,
                keeps: false,
                is_structural: owner.is_std("Arc Rc"),
                owner: owner.clone(),
            };
            Some((standard, output))
        };
        if let Some(output) = measure(owner, name) {
            return plain(Takes::Shared, output);
        }
        let is_generator = match owner {
            Ty::Foreign(path, _) => path[0].starts_with("rand"),
            Ty::Unknown(parts) => {
                matches!(&parts[..], [Ty::Foreign(path, _)] if path[0].starts_with("rand"))
            }
            other => matches!(other, Ty::Param(_)) && self.index.has_extern("rand"),
        };
        let is_clone = match owner {
            Ty::User(..) => self.index.implements(owner, "Clone"),
            other => matches!(
                other,
                Ty::Std(..) | Ty::Array(_) | Ty::Tuple(_) | Ty::Iter(_)
            ),
        };
        match name {
            _ if is_generator && standard::is_draw(name) => {
                let is_number = match arguments {
                    [range] if name.ends_with("_range") => range.parts() == [Ty::Scalar],
                    _ => !is_in("random gen", name),
                };
                let drawn = if is_number {
                    Ty::Scalar
                } else {
                    Ty::Param("drawn".into())
                };
                plain(Takes::Exclusive, drawn)
            }
            "lock" if owner.is_std("Stdin") => plain(Takes::Shared, Ty::std("StdinLock", [])),
            "lines" if arguments.is_empty() && self.is_reader(owner) => {
                let line = Ty::std("Result", [Ty::std("String", []), Ty::std("Error", [])]);
                plain(Takes::Value, Ty::Iter(Box::new(line)))
            }
            "clone"
                if is_clone
                    && !matches!(receiver, Ty::Ref(_, inner) if matches!(**inner, Ty::Ref(..))) =>
            {
                plain(Takes::Shared, owner.clone())
            }
            "into_iter" if owner.is_collection() && !matches!(owner, Ty::Array(_)) => {
                plain(Takes::Value, Ty::Iter(Box::new(super::item_of(receiver))))
            }
            // The crate's own `Sum` makes something else of numbers.
            "sum" | "product" if self.index.named(name).next().is_some() => {
                standard::method(owner, name, arguments)
                    .map(|known| (known.0, Ty::made_of([owner])))
            }
            _ => standard::method(owner, name, arguments),
        }
    }

    /// Whether a type is known to have `BufRead`'s methods.
    fn is_reader(&self, ty: &Ty) -> bool {
        let header = &self.tree.header;
        let bounds = match ty {
            // Every such type has one name here, so all of them must be readers or have no `lines`.
            Ty::Param(name) if name == "impl" => {
                return has_word(&header.inputs, "BufRead") && !has_word(&header.inputs, "Deref");
            }
            Ty::Param(name) => {
                let own = header
                    .generics
                    .type_params()
                    .filter(move |own| own.ident == name);
                let clauses = header
                    .generics
                    .where_clause
                    .iter()
                    .flat_map(|it| &it.predicates);
                let later = clauses.filter_map(move |clause| match clause {
                    syn::WherePredicate::Type(own) if compact(&own.bounded_ty) == *name => {
                        Some(&own.bounds)
                    }
                    _ => None,
                });
                own.map(|own| &own.bounds).chain(later)
            }
            other => return other.is_std("BufReader Cursor Stdin StdinLock"),
        };
        let is_it =
            |bound: &syn::TypeParamBound| compact(bound).rsplit("::").next() == Some("BufRead");
        bounds.flatten().any(is_it)
    }

    /// The crate's `index` and `index_mut` that indexing a node calls.
    pub(super) fn index_functions(&self, base: NodeId) -> [Option<FunctionId>; 2] {
        let ty = self.tree[base].ty.peeled();
        ["index", "index_mut"].map(|name| {
            let is_of_trait = |id: &FunctionId| {
                self.index
                    .impl_of(*id)
                    .is_some_and(|own| own.trait_path.is_some())
            };
            let own: Vec<_> = self
                .index
                .members(ty, name)
                .0
                .into_iter()
                .filter(is_of_trait)
                .collect();
            own.first().copied().filter(|_| own.len() == 1)
        })
    }
}

/// What a method gives that tells the size of a collection which has an adaptor.
fn measure(owner: &Ty, name: &str) -> Option<Ty> {
    let Ty::Foreign(path, _) = owner else {
        return None;
    };
    let axes = match (&*path[0], path.last()?.as_str(), name) {
        ("ndarray", "Array2", "dim") | ("nalgebra", "DMatrix", "shape") => 2,
        ("ndarray", "Array3", "dim") => 3,
        (library, ..) => {
            let is_count = is_in(
                "len is_empty nrows ncols len_of node_count edge_count",
                name,
            );
            let is_known = is_in("ndarray nalgebra petgraph indexmap", library);
            return (is_count && is_known).then_some(Ty::Scalar);
        }
    };
    Some(Ty::Tuple(vec![Ty::Scalar; axes]))
}
