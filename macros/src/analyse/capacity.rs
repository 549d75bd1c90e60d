//! Where the crate asks a collection for its capacity, or a `VecDeque` for what depends on
//! where it wraps round. A copy keeps neither.

use super::Effects;
use crate::index::{Config, FunctionId, Index, Ty};
use crate::tokens::is_in;
use crate::tree::{Kind, Tree};

/// Methods whose result, on a `VecDeque`, depends on where it wraps round.
const BY_HALVES: &str =
    "binary_search binary_search_by binary_search_by_key partition_point read fill_buf";

/// Whether the two may be one type.
pub(super) fn may_be_same(a: &Ty, b: &Ty) -> bool {
    let is_open = |ty: &Ty| ty.is_unknown() || matches!(ty, Ty::Param(_));
    is_open(a)
        || is_open(b)
        || a.has_head_of(b)
            && a.parts()
                .iter()
                .zip(b.parts())
                .all(|(a, b)| may_be_same(a, b))
}

/// Whether a value of one type may have the other in it.
fn may_hold(index: &Index, ty: &Ty, wanted: &Ty, depth: usize) -> bool {
    let fields = match ty {
        Ty::Scalar | Ty::Lifetime => return false,
        Ty::Foreign(..) => return true,
        Ty::User(id, arguments) => index.fields_of(*id, arguments),
        _ => ty.parts().to_vec(),
    };
    depth == 0
        || may_be_same(ty, wanted)
        || fields
            .iter()
            .any(|field| may_hold(index, field, wanted, depth - 1))
}

impl Effects {
    /// The types that a function asks. One that is itself named `capacity` counts where it is
    /// called.
    fn asked_by(&self, id: FunctionId, has_deques: bool) -> Vec<(FunctionId, Ty)> {
        let function = &self.index.functions[id];
        let is_candidate = function.name != "capacity"
            && function.body.as_ref().is_some_and(|body| {
                body.contains("capacity ()")
                    || body.contains("capacity()")
                    || body.contains("_slices")
                    || has_deques && BY_HALVES.split(' ').any(|name| body.contains(name))
            });
        let Some(tree) = is_candidate
            .then(|| Tree::of(&self.index, &Config::default(), id, None))
            .flatten()
        else {
            return Vec::new();
        };
        let asked = tree.nodes.iter().filter_map(|node| match &node.kind {
            Kind::Method(name, meaning) if is_in("capacity as_slices as_mut_slices", name) => {
                match (&meaning.standard, meaning.exact()) {
                    (Some(known), _) => Some(known.owner.clone()),
                    (_, Some(own)) => self
                        .of_function(own)
                        .effect
                        .is_some()
                        .then_some(Ty::UNKNOWN),
                    _ => Some(Ty::UNKNOWN),
                }
            }
            Kind::Method(name, meaning) if is_in(BY_HALVES, name) && !meaning.is_exact => {
                let deque = Ty::std("VecDeque", [Ty::UNKNOWN]);
                (has_deques && may_be_same(tree[node.kids[0]].ty.peeled(), &deque)).then_some(deque)
            }
            _ => None,
        });
        asked.map(|ty| (id, ty)).collect()
    }

    /// Whether anything may ask for the capacity of a collection in a variable of `home`.
    pub fn may_read_capacity(&self, ty: &Ty, home: Option<FunctionId>) -> bool {
        let all = self.capacities.get_or_init(|| {
            let functions = self.index.functions.iter();
            let texts = functions.flat_map(|one| one.body.iter().chain([&one.header]));
            let variants = self.index.types.iter().flat_map(|one| &one.variants);
            let fields = variants
                .flat_map(|variant| &variant.1)
                .map(|field| &field.ty);
            let has_deques = texts.chain(fields).any(|text| text.contains("VecDeque"));
            (0..self.index.functions.len())
                .flat_map(|id| self.asked_by(id, has_deques))
                .collect()
        });
        // A function without parameters has only what it makes, and what it gets from those it
        // calls.
        let can_meet = |asker: FunctionId| {
            let reached = self.of_function(asker);
            !self.index.signature(asker).inputs.is_empty()
                || home.is_none_or(|home| {
                    home == asker
                        || reached.functions.contains(&home)
                        || self.of_function(home).functions.contains(&asker)
                })
        };
        all.iter()
            .any(|(asker, wanted)| may_hold(&self.index, ty, wanted, 8) && can_meet(*asker))
    }
}
