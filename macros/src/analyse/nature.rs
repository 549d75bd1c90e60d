//! The effects that using a value can set off, by its type.

use super::effects::Effects;
use super::table::{self, Severity};
use crate::index::{Def, FunctionId, Namespace, Ty, TypeId};
use crate::tokens::is_in;
use std::collections::{BTreeSet, HashMap, HashSet};

/// The associated types whose values a type makes to do its work.
const WORKERS: &str = "Hasher IntoIter";
/// The functions that the memory may call on a map's keys and on its hasher.
const LOOKUPS: &str = "hash eq cmp partial_cmp lt le ge build_hasher finish write write_u8 \
    write_u16 write_u32 write_u64 write_usize";

/// What using a type can set off.
#[derive(Default)]
pub(super) struct Nature {
    /// A type from the table that it holds.
    pub(super) holds: Option<String>,
    /// It holds a function pointer or a trait object.
    pub(super) has_code: bool,
    /// The functions that operators and other crates' code can call on it.
    pub(super) implicit: BTreeSet<FunctionId>,
    /// Those of them that run when it is copied or dropped.
    pub(super) upkeep: BTreeSet<FunctionId>,
}

impl Effects {
    /// The `impl`s of other crates' traits that have to do with each of this crate's types.
    fn impls(&self) -> &HashMap<TypeId, Vec<usize>> {
        self.impls.get_or_init(|| {
            let (index, mut found) = (&self.index, HashMap::<_, Vec<_>>::new());
            for (id, own) in index.impls.iter().enumerate() {
                let Some(path) = &own.trait_path else {
                    continue;
                };
                if matches!(
                    index.resolve(own.scope, path, Namespace::Type)[..],
                    [Def::Trait(_)]
                ) {
                    continue;
                }
                let words: Vec<&str> = own
                    .header
                    .split(|c: char| !c.is_alphanumeric() && c != '_')
                    .collect();
                let owners: Vec<TypeId> = match index.impl_owner(id).peeled() {
                    Ty::User(owner, _) => vec![*owner],
                    _ => (0..index.types.len())
                        .filter(|&ty| words.contains(&&*index.types[ty].name))
                        .collect(),
                };
                owners
                    .into_iter()
                    .for_each(|owner| found.entry(owner).or_default().push(id));
            }
            found
        })
    }

    /// The functions of other crates' traits that any `dyn` may lead to: those of each type that
    /// has a trait which the crate names after a `dyn`.
    fn erased(&self) -> &[FunctionId] {
        self.erased.get_or_init(|| {
            let index = &self.index;
            let functions = index.functions.iter();
            let texts = functions.flat_map(|it| it.body.iter().chain([&it.header]));
            let fields = index
                .types
                .iter()
                .flat_map(|it| &it.variants)
                .flat_map(|it| &it.1);
            let texts = texts
                .chain(fields.map(|it| &it.ty))
                .chain(index.values.iter().map(|it| &it.ty));
            let bounds = texts.flat_map(|text| text.split("dyn ").skip(1));
            let is_path = |c: char| c.is_alphanumeric() || "_: ".contains(c);
            let paths = bounds.filter_map(|bound| bound.split(|c| !is_path(c)).next());
            let named: HashSet<&str> = paths.flat_map(|path| path.split([':', ' '])).collect();
            let is_named = |own: &usize| {
                let name = index.impls[*own]
                    .trait_path
                    .as_ref()
                    .and_then(|path| path.last());
                name.is_some_and(|name| named.contains(&**name))
            };
            let owners = (0..index.impls.len())
                .filter(is_named)
                .map(|own| index.impl_owner(own));
            let impls = owners.filter_map(|owner| match owner.peeled() {
                Ty::User(id, _) => self.impls().get(id),
                _ => None,
            });
            let all = impls.flatten().flat_map(|&own| &index.impls[own].functions);
            let is_upkeep =
                |id: &&FunctionId| is_in("drop clone clone_from", &index.functions[**id].name);
            all.filter(|id| !is_upkeep(id)).copied().collect()
        })
    }

    /// With `is_owned`, what is behind a reference does not count. With `is_sure`, nor does what an
    /// unknown type is only made from.
    pub(super) fn nature(&self, ty: &Ty, is_owned: bool, is_sure: bool) -> Nature {
        let (mut nature, mut seen, mut open) =
            (Nature::default(), HashSet::new(), vec![ty.clone()]);
        let mut has_met_dyn = false;
        while let Some(ty) = open.pop() {
            let holds = match &ty {
                Ty::Ref(..) | Ty::Iter(_) if is_owned => continue,
                Ty::Unknown(_) if is_sure => continue,
                Ty::Unread => Some("a type whose source was not found".into()),
                Ty::Std(name, _) => table::is_standard_type(name).then(|| format!("a `{name}`")),
                Ty::Foreign(path, _) => {
                    table::of_path(path).map(|_| format!("a `{}`", path.join("::")))
                }
                Ty::User(id, arguments) if seen.insert(*id) => {
                    open.extend(self.index.fields_of(*id, arguments));
                    for &own in self.impls().get(id).into_iter().flatten() {
                        open.extend(self.index.associated_types(own, WORKERS));
                        let own = &self.index.impls[own];
                        let name = own
                            .trait_path
                            .as_ref()
                            .and_then(|path| path.last())
                            .map_or("", String::as_str);
                        nature
                            .upkeep
                            .extend(own.functions.iter().filter(|_| is_in("Drop Clone", name)));
                        nature
                            .implicit
                            .extend(own.functions.iter().filter(|_| !is_in("Drop Clone", name)));
                    }
                    None
                }
                _ => None,
            };
            nature.holds = nature.holds.or(holds);
            nature.has_code |= ty.is_std("fn dyn LazyLock");
            if ty.is_std("dyn") && !std::mem::replace(&mut has_met_dyn, true) {
                nature.implicit.extend(self.erased());
            }
            open.extend(ty.parts().iter().cloned());
        }
        nature
    }

    /// Whether the type is known to hold a lock, an atomic or the like.
    pub fn holds_suspect(&self, ty: &Ty) -> bool {
        self.nature(ty, false, true).holds.is_some()
    }

    /// Whether the memory must not copy, compare or drop values of this type.
    pub fn is_unfit(&self, ty: &Ty) -> bool {
        let nature = self.nature(ty, false, true);
        nature.holds.is_some()
            || self.has_upkeep(&nature)
            || self.is_active(&nature.implicit, LOOKUPS)
    }

    fn has_upkeep(&self, nature: &Nature) -> bool {
        self.is_active(&nature.upkeep, "drop clone clone_from")
    }

    /// Whether one of the functions has one of the names, and acts on the world.
    fn is_active(&self, functions: &BTreeSet<FunctionId>, names: &str) -> bool {
        let named = functions
            .iter()
            .filter(|&&id| is_in(names, &self.index.functions[id].name));
        named.into_iter().any(|&id| {
            self.of_function(id)
                .effect
                .as_ref()
                .is_some_and(|it| it.severity != Severity::Unsafe)
        })
    }

    /// Whether using some type of the crate's may have an effect.
    pub fn has_suspects(&self) -> bool {
        self.suspects().split(' ').count() > table::suspects().len()
    }

    /// The types that the runtime looks for where the macro cannot see a type.
    pub fn suspects(&self) -> &str {
        self.suspects.get_or_init(|| {
            let is_suspect = |id: &TypeId| {
                let nature = self.nature(&Ty::User(*id, Vec::new()), false, true);
                let acts = |&function: &FunctionId| self.of_function(function).effect.is_some();
                nature.holds.is_some()
                    || self.has_upkeep(&nature)
                    || nature.implicit.iter().any(acts)
            };
            let own = (0..self.index.types.len()).filter(is_suspect);
            let own = own.map(|id| format!("::{}", self.index.types[id].name));
            let blind = self.index.is_blind.then(|| "*".into());
            table::suspects()
                .into_iter()
                .chain(own)
                .chain(blind)
                .collect::<Vec<_>>()
                .join(" ")
        })
    }
}
