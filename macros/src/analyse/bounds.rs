//! Loops that cannot speculate because a type parameter has no `Sync` bound.
//!
//! The compiler would give the same answer. But a loop that is known to be refused needs no tracked
//! copy, and in a generic library most loops are. A wrong guess here only leaves a loop plain.

use super::Analyser;
use super::plan::{Role, Variable};
use super::scan::{Region, Scan};
use crate::index::{Def, Namespace, Ty};
use crate::tree::{Kind, NodeId, Operator, Tree};
use syn::visit::Visit;

/// The traits that are named in bounds.
#[derive(Default)]
struct Bounds(Vec<Vec<String>>);

impl Visit<'_> for Bounds {
    fn visit_trait_bound(&mut self, bound: &syn::TraitBound) {
        let steps = bound.path.segments.iter();
        self.0
            .push(steps.map(|step| step.ident.to_string()).collect());
    }
}

/// Whether an iteration may well get by without running the node.
fn is_conditional(tree: &Tree, node: NodeId, site: NodeId) -> bool {
    let mut inner = node;
    tree.ancestors(node)
        .take_while(|&outer| outer > site)
        .any(|outer| {
            let is_first = tree[outer].kids[0] == std::mem::replace(&mut inner, outer);
            match tree[outer].kind {
                Kind::If | Kind::Match | Kind::Binary(Operator::Lazy) => !is_first,
                Kind::Macro(..) => true,
                _ => false,
            }
        })
}

impl Analyser<'_> {
    /// Whether no bound of the function or of its `impl` can make a parameter `Sync`.
    fn has_no_sync_bound(&self, region: &Region<'_>) -> bool {
        let Some(function) = region.code.function else {
            return false;
        };
        let (index, mut bounds) = (self.index, Bounds::default());
        let (signature, scope) = (
            index.signature(function),
            index.functions[function].around.scope,
        );
        bounds.visit_signature(&region.code.tree.header);
        let header = (signature.names.implementation).and_then(|id| index.impl_header(id));
        header.inspect(|header| bounds.visit_generics(&header.generics));
        bounds.0.iter().all(|path| {
            let name = &path[path.len() - 1];
            index
                .resolve(scope, path, Namespace::Type)
                .iter()
                .all(|def| match def {
                    Def::Trait(_) => !index.sync_traits.contains(name),
                    Def::Foreign(full) => super::table::is_standard(full) && name != "Sync",
                    _ => false,
                })
        })
    }

    /// What keeps every iteration of the loop at `site` from being a task, if a bound does.
    pub(super) fn missing_bound(
        &self,
        (region, scan): (&Region<'_>, &Scan),
        variables: &[Variable],
        site: NodeId,
    ) -> Option<String> {
        let (tree, flow) = (&region.code.tree, &region.code.flow);
        let is_always_used = |variable: &&Variable| match variable.role {
            Role::Shared => scan.accesses.iter().any(|access| {
                variable.path.contains(&access.place.path)
                    && !is_conditional(tree, flow.uses[access.at].node, site)
            }),
            role => role != Role::Sink,
        };
        let (name, parameter) = (variables.iter().filter(is_always_used))
            .find_map(|variable| Some((&variable.name, parameter_in(&variable.ty)?)))?;
        // A trait's `Self` has the trait's own bounds.
        let is_refused = parameter != "Self" && self.has_no_sync_bound(region);
        let owner = match parameter {
            "impl" => "`impl` type".into(),
            _ => format!("type parameter `{parameter}`"),
        };
        is_refused.then(|| format!("`{name}`, whose {owner} has no `Sync` bound"))
    }
}

/// A type parameter that a value of this type is sure to hold or to borrow.
fn parameter_in(ty: &Ty) -> Option<&str> {
    match ty {
        Ty::Param(name) => Some(name),
        Ty::Unknown(_) | Ty::Foreign(..) | Ty::Closure(_) => None,
        _ => ty.parts().iter().find_map(parameter_in),
    }
}
