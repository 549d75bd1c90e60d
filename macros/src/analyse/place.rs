//! Places: a variable, and the fields, indices and dereferences that lead on from it.

use crate::index::{Index, Shape, Ty};
use crate::tokens::compact;
use crate::tree::{Kind, LocalId, NodeId, Tree};
use syn::Member;

/// A variable, or a field of one that is reached through fields alone.
#[derive(Clone, PartialEq, Eq)]
pub struct Path {
    pub root: LocalId,
    pub fields: Vec<Member>,
}

impl Path {
    pub fn of(root: LocalId) -> Self {
        Self {
            root,
            fields: Vec::new(),
        }
    }

    pub fn contains(&self, other: &Self) -> bool {
        self.root == other.root && other.fields.starts_with(&self.fields)
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.contains(other) || other.contains(self)
    }

    pub fn joined(&self, more: &[Member]) -> Self {
        Self {
            root: self.root,
            fields: [&self.fields, more].concat(),
        }
    }

    pub fn prefix(&self, len: usize) -> Self {
        Self::of(self.root).joined(&self.fields[..len])
    }

    /// For messages and reports.
    pub fn name(&self, tree: &Tree) -> String {
        let fields = self
            .fields
            .iter()
            .map(|field| format!(".{}", compact(field)));
        tree.locals[self.root].name.to_string() + &fields.collect::<String>()
    }

    /// The type of the root, and then of each field.
    pub fn types(&self, index: &Index, tree: &Tree) -> Vec<Ty> {
        let mut types = vec![tree.locals[self.root].ty.clone()];
        for field in &self.fields {
            let owner = &types[types.len() - 1];
            types.push(
                index
                    .field_ty(owner, field)
                    .unwrap_or_else(|| Ty::made_of([owner])),
            );
        }
        types
    }

    pub fn ty(&self, index: &Index, tree: &Tree) -> Ty {
        self.types(index, tree).pop().unwrap_or(Ty::UNKNOWN)
    }
}

/// Whether the fields of this type are known to be its own, so that they can be borrowed apart.
pub fn has_own_fields(index: &Index, ty: &Ty, field: &Member) -> bool {
    match ty.peeled() {
        owner @ Ty::User(id, _) => {
            index.types[*id].shape == Shape::Struct && index.field_ty(owner, field).is_some()
        }
        Ty::Tuple(_) => true,
        other => other.is_std("Box") && has_own_fields(index, &other.part(0), field),
    }
}

/// Whether nothing that is reached through a value of this type can be changed.
pub fn is_shared_pointer(ty: &Ty) -> bool {
    match ty {
        Ty::Ref(is_mut, target) => !is_mut || is_shared_pointer(target),
        other => other.is_std("Arc Rc"),
    }
}

#[derive(Clone, PartialEq, Eq)]
pub enum Step {
    Field(Member),
    Index,
    Deref,
}

#[derive(Clone)]
pub struct Place {
    pub path: Path,
    /// What follows the path. It does not start with a field.
    pub rest: Vec<Step>,
}

/// The step by which a place leads on from its first child.
pub fn step(tree: &Tree, id: NodeId) -> Option<Step> {
    match &tree[id].kind {
        Kind::Field(member) => Some(Step::Field(member.clone())),
        Kind::Index(_) => Some(Step::Index),
        Kind::Deref => Some(Step::Deref),
        _ => None,
    }
}

/// The nodes of a place expression, from the whole down to what it starts with.
pub fn chain(tree: &Tree, id: NodeId) -> Vec<NodeId> {
    let is_link = |id: NodeId| step(tree, id).is_some() || is_wrapped_place(tree, id);
    std::iter::successors(Some(id), |&id| is_link(id).then(|| tree[id].kids[0])).collect()
}

/// A macro that comes to a place is that place.
fn is_wrapped_place(tree: &Tree, id: NodeId) -> bool {
    let is_place = |inner: NodeId| {
        matches!(tree[inner].kind, Kind::Local(_))
            || step(tree, inner).is_some()
            || is_wrapped_place(tree, inner)
    };
    matches!(tree[id].kind, Kind::Expansion) && is_place(tree[id].kids[0])
}

/// The indices of a place expression, in order of evaluation.
pub fn indices(tree: &Tree, id: NodeId) -> Vec<NodeId> {
    let indexed = chain(tree, id)
        .into_iter()
        .rev()
        .filter(|&link| matches!(tree[link].kind, Kind::Index(_)));
    indexed.map(|link| tree[link].kids[1]).collect()
}

impl Place {
    pub fn of(tree: &Tree, id: NodeId) -> Option<Self> {
        let mut links = chain(tree, id);
        let Kind::Local(root) = tree[links.pop()?].kind else {
            return None;
        };
        let (mut path, mut rest) = (Path::of(root), Vec::new());
        for step in links.into_iter().rev().filter_map(|link| step(tree, link)) {
            match step {
                Step::Field(field) if rest.is_empty() => path.fields.push(field),
                // `(*this).field` is `this.field`.
                Step::Field(field)
                    if rest == [Step::Deref]
                        && path.fields.is_empty()
                        && matches!(tree.locals[root].ty, Ty::Ref(..)) =>
                {
                    (path.fields, rest) = (vec![field], Vec::new());
                }
                step => rest.push(step),
            }
        }
        Some(Self { path, rest })
    }

    /// The steps that lead on from `variable`, which contains the place.
    pub fn steps_from(&self, variable: &Path) -> Vec<Step> {
        let fields = self.path.fields[variable.fields.len()..].iter().cloned();
        fields
            .map(Step::Field)
            .chain(self.rest.iter().cloned())
            .collect()
    }
}

/// The node inside the place `id` that stands for `variable`.
pub fn node_of(tree: &Tree, id: NodeId, variable: &Path) -> NodeId {
    let links = chain(tree, id).into_iter().rev();
    let mut named =
        links.filter(|&link| matches!(tree[link].kind, Kind::Local(_) | Kind::Field(_)));
    named.nth(variable.fields.len()).unwrap_or(id)
}
