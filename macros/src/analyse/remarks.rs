//! What the report's advice needs to know of a site's variables, and only the source shows.

use super::place::{Step, chain, step};
use super::plan::{Remark, Role, Shape, Site, Variable};
use super::{Analyser, Code};
use crate::index::{FunctionId, Owner, Ty};
use crate::tokens::{compact, has_word, words};
use crate::tree::{Kind, NodeId};
use syn::{FnArg, Generics, WherePredicate};

/// The bounds that a type must have for tasks to read it, and to write it. Each is given with
/// those that imply it.
const TO_READ: &[(&str, &str)] = &[("Sync", "Sync")];
const TO_WRITE: &[(&str, &str)] = &[("Clone", "Clone Copy"), ("Send", "Send"), ("Sync", "Sync")];

/// The type and all inside it.
fn within(ty: &Ty) -> Vec<&Ty> {
    [ty].into_iter()
        .chain(ty.parts().iter().flat_map(within))
        .collect()
}

/// The words of the bounds on a type parameter, or on a type of one, if the generics name it.
fn bounds_in(generics: &Generics, name: &str) -> Option<Vec<String>> {
    let declared = generics.type_params().filter(|own| own.ident == name);
    let clauses = generics.where_clause.iter().flat_map(|all| &all.predicates);
    let added = clauses.filter_map(|clause| match clause {
        WherePredicate::Type(own) if compact(&own.bounded_ty) == name => Some(&own.bounds),
        _ => None,
    });
    let all: Vec<_> = declared.map(|own| &own.bounds).chain(added).collect();
    (!all.is_empty()).then(|| all.into_iter().flat_map(words).collect())
}

impl Analyser<'_> {
    /// Each with the name of its variable, or with none for a loop's items.
    pub(super) fn remarks(&self, code: &Code, id: NodeId, site: &Site) -> Vec<(String, Remark)> {
        let (tree, mut all) = (&code.tree, Vec::new());
        if matches!(
            (&site.shape, &tree[id].kind),
            (Shape::Loop(_), Kind::For(_))
        ) {
            let lacks = self.lacks(code, &tree[tree[id].kids[0]].ty, "", TO_WRITE);
            all.extend(lacks.into_iter().map(|remark| (String::new(), remark)));
        }
        for variable in site.tasks().into_iter().flat_map(|task| &task.variables) {
            let (ty, name) = (&variable.ty, &variable.name);
            let remarks = match variable.role {
                Role::Sink | Role::Outbox => continue,
                Role::Shared => self.lacks(code, ty, name, TO_READ),
                _ => (self.lacks(code, ty, name, TO_WRITE).into_iter())
                    .chain(self.unclonable(ty))
                    .chain(self.handed_whole(code, id, variable))
                    .chain(self.inferred_index(code, id, variable))
                    .collect(),
            };
            all.extend(remarks.into_iter().map(|remark| (name.clone(), remark)));
        }
        all
    }

    /// The `needed` bounds that are not written on the type parameters in a variable's type.
    fn lacks(&self, code: &Code, ty: &Ty, variable: &str, needed: &[(&str, &str)]) -> Vec<Remark> {
        let header = &code.tree.header;
        let written = |name: &str| match name {
            "impl" => header.inputs.iter().find_map(|input| match input {
                FnArg::Typed(own) if has_word(&own.pat, variable) => Some(words(&own.ty)),
                _ => None,
            }),
            _ => {
                let block = code.function.and_then(|id| self.index.impl_of(id));
                let block = block.and_then(|own| {
                    syn::parse_str::<syn::ItemImpl>(&format!("{} {{}}", own.header)).ok()
                });
                let all = block
                    .iter()
                    .map(|own| &own.generics)
                    .chain([&header.generics]);
                let found: Vec<_> = all.filter_map(|own| bounds_in(own, name)).collect();
                (!found.is_empty() || name.contains("::")).then(|| found.concat())
            }
        };
        let mut bounds = Vec::new();
        for part in within(ty) {
            let Ty::Param(name) = part else { continue };
            let Some(written) = written(name) else {
                continue;
            };
            let has = |names: &str| {
                names
                    .split(' ')
                    .any(|one| written.iter().any(|it| it == one))
            };
            let missing = needed.iter().filter(|bound| !has(bound.1));
            let missing = missing.map(|bound| bound.0).collect::<Vec<_>>().join(" + ");
            let bound = match &**name {
                "impl" => format!("{variable}: impl .. + {missing}"),
                _ => format!("{name}: {missing}"),
            };
            bounds.extend((!missing.is_empty() && !bounds.contains(&bound)).then_some(bound));
        }
        bounds.into_iter().map(Remark::Lacks).collect()
    }

    fn unclonable(&self, ty: &Ty) -> Option<Remark> {
        within(ty).into_iter().find_map(|part| match part {
            Ty::User(id, _) if !self.index.implements(part, "Clone") => {
                Some(Remark::Unclonable(self.index.types[*id].name.clone()))
            }
            _ => None,
        })
    }

    /// Whether a call of the function is not followed, and would be if it were marked as a helper.
    fn wants_mark(&self, id: FunctionId) -> bool {
        let (function, output) = (&self.index.functions[id], &self.index.signature(id).output);
        let is_far = (self.around.as_ref()).is_some_and(|home| home.scope != function.around.scope);
        is_far
            && function.mark.is_none()
            && function.rewriter.is_none()
            && !matches!(function.owner, Owner::Trait(_))
            && !output.has(&|part| matches!(part, Ty::Ref(..) | Ty::Lifetime))
            && !function.header.contains("-> impl")
            && !self.is_beside(id)
            && self.code(id).is_none()
    }

    fn handed_whole(&self, code: &Code, site: NodeId, variable: &Variable) -> Option<Remark> {
        let tree = &code.tree;
        let is_whole = |&argument: &NodeId| {
            let node = match tree[argument].kind {
                Kind::Borrow(_) => tree[argument].kids[0],
                _ => argument,
            };
            code.flow.use_at(node).is_some_and(|one| {
                one.place.path == variable.path && !one.place.rest.contains(&Step::Index)
            })
        };
        let has_parts = *variable.ty.peeled() != Ty::Scalar;
        tree.within(site).filter(|_| has_parts).find_map(|call| {
            let function = tree.callee(call)?.exact()?;
            (tree.arguments(call).iter().any(is_whole) && self.wants_mark(function))
                .then(|| Remark::Handed(self.index.functions[function].name.clone(), call))
        })
    }

    fn inferred_index(&self, code: &Code, site: NodeId, variable: &Variable) -> Option<Remark> {
        let tree = &code.tree;
        let ends_path = |&link: &NodeId| {
            matches!(tree[link].kind, Kind::Index([None, _]))
                && tree[tree[link].kids[0]].ty.peeled().element().is_some()
                && tree[tree[link].kids[1]].ty.is_unknown()
                && !self.is_position(tree, tree[link].kids[1])
                && step(tree, tree[link].parent).is_some()
                && tree[tree[link].parent].kids[0] == link
        };
        let uses = code.flow.uses_in(tree.within(site)).map(|(_, one)| one);
        let mut links = (uses.filter(|one| one.place.path == variable.path))
            .flat_map(|one| chain(tree, one.node));
        let index = tree[links.find(ends_path)?].kids[1];
        Some(Remark::Inferred(compact(&tree.source(index)), index))
    }
}
