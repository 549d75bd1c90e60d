//! The variables of a site, and the role of each: shared, tracked, or only updated.
//!
//! The generated code must compile whatever the types are. So a variable is borrowed for writing
//! only where that is known to be allowed, and where it is not, a write stops the task.

use super::Analyser;
use super::flow::{Loan, Use, Want, closures};
use super::place::{Path, Step};
use super::plan::{Form, Role, Subject, Supply, Variable};
use super::redirects::may_redirect;
use super::scan::{Access, Manner, Region, Scan};
use crate::index::Ty;
use crate::tree::{Kind, NodeId, Tree};

pub(super) struct Casting<'a> {
    pub(super) analyser: &'a Analyser<'a>,
    pub(super) region: &'a Region<'a>,
    pub(super) tree: &'a Tree,
    pub(super) scan: &'a Scan,
    /// The first node of the site, and the number of the first use in its task.
    pub(super) start: (NodeId, usize),
}

/// Whether values of a type are known to be copied, never moved.
pub fn is_copy(ty: &Ty) -> bool {
    match ty {
        Ty::Tuple(_) | Ty::Array(_) => ty.parts().iter().all(is_copy),
        _ if ty.is_std("Option Reverse Wrapping") => ty.parts().iter().all(is_copy),
        _ => matches!(ty, Ty::Scalar | Ty::Ref(false, _)) || ty.is_std("Duration Instant Ordering"),
    }
}

impl Analyser<'_> {
    /// The variables of a site, or why it must run in order.
    pub(super) fn variables(
        &self,
        region: &Region<'_>,
        scan: &Scan,
    ) -> Result<Vec<Variable>, String> {
        let (tree, first) = (&region.code.tree, region.roots[0]);
        let casting = Casting {
            analyser: self,
            region,
            tree,
            scan,
            start: (
                region.extent.nodes(tree).start,
                region.code.flow.before[first],
            ),
        };
        let real = scan
            .accesses
            .iter()
            .filter(|access| access.manner != Manner::Handing);
        let paths = real
            .map(|access| casting.reachable(access))
            .collect::<Result<Vec<Path>, _>>()?;
        let mut variables: Vec<Variable> = Vec::new();
        for path in paths.iter().filter(|path| {
            !paths
                .iter()
                .any(|other| other != *path && other.contains(path))
        }) {
            if variables.iter().all(|known| known.path != *path) {
                variables.push(casting.variable(path)?);
            }
        }
        casting.settle_helpers(&mut variables);
        casting.check_stores(&variables)?;
        Ok(variables)
    }

    /// Whether the runtime must look at the name of a type, because not all of it is known.
    pub(super) fn is_checked(&self, ty: &Ty) -> bool {
        let is_open =
            |part: &Ty| part.is_unknown() || matches!(part, Ty::Param(_) | Ty::Foreign(..));
        ty.has(&is_open) && !self.effects.holds_suspect(ty) || self.index.is_blind
    }
}

impl Casting<'_> {
    pub(super) fn uses(&self) -> &[Use] {
        &self.region.code.flow.uses
    }

    pub(super) fn is_inside(&self, one: &Use) -> bool {
        self.region
            .roots
            .iter()
            .any(|&root| self.tree.within(root).contains(&one.node))
    }

    /// Whether the site keeps a plain borrow of the path in a variable outside. Then nothing
    /// changes it.
    fn is_kept(&self, path: &Path) -> bool {
        let flow = &self.region.code.flow;
        let is_live = |node: NodeId| self.scan.live.contains(&node);
        flow.stores
            .iter()
            .filter(|store| {
                store.is_certain
                    && is_live(store.value)
                    && self.region.outside.contains(&store.holder.root)
            })
            .any(|store| {
                let lends = |loan: &Loan| {
                    matches!(
                        loan,
                        Loan::Of(at)
                            if flow.uses[*at].want == Want::Read
                                && path.contains(&flow.uses[*at].place.path)
                    )
                };
                matches!(self.tree[store.value].kind, Kind::Borrow(false))
                    && !store.replaces
                    && flow.values[store.value].iter().any(lends)
            })
    }

    fn variable(&self, path: &Path) -> Result<Variable, String> {
        let (analyser, tree, code) = (self.analyser, self.tree, self.region.code);
        let own: Vec<&Access> = self
            .scan
            .accesses
            .iter()
            .filter(|access| path.contains(&access.place.path))
            .collect();
        let (name, ty, local) = (
            path.name(tree),
            path.ty(analyser.index, tree),
            &tree.locals[path.root],
        );
        let outer = self
            .region
            .parent
            .and_then(|parent| parent.variables.iter().find(|outer| outer.path == *path));
        let is_reference = ty.is_mut_ref()
            || ty.is_unknown() && code.flow.has_mut(tree, &code.flow.held[path.root]);
        let may_be_redirected = |access: &Access| {
            is_reference
                && !access.is_part
                && access.place.path == *path
                && may_redirect(analyser.index, tree, self.uses()[access.at].node)
        };
        let is_replaced =
            (own.iter()).any(|access| access.replaces(path) || may_be_redirected(access));
        let is_certain = own.iter().any(|access| access.want.is_certain_write());
        let is_written_whole = own
            .iter()
            .any(|access| access.want.is_certain_write() && access.place.path == *path);
        // What is written through a name that is not `mut` is behind a `&mut`.
        let is_reborrowed = path.fields.is_empty()
            && !local.is_mut
            && ty.is_unknown()
            && is_written_whole
            && !is_replaced;
        let is_captured = tree.closure_of(self.start.0) > local.declared_at;
        let can_borrow = (self.is_writable(path, is_written_whole) || is_reborrowed)
            && (is_written_whole || !self.is_lent(path) && (is_certain || !is_captured));
        let is_updated = own.iter().all(|access| {
            access.manner == Manner::Update
                || access.manner == Manner::Handing && access.place.path == *path
        });
        let can_copy = !analyser.effects.is_unfit(&ty) && !self.shows_capacity(&ty, &own);
        let role = match outer.map(|outer| outer.role) {
            Some(Role::Outbox) => return Err("a push onto the queue of the loop around it".into()),
            Some(role @ (Role::Shared | Role::Sink | Role::Frozen)) => role,
            Some(_) if own.iter().any(|access| access.want.may_write()) => Role::Object,
            Some(_) => Role::Frozen,
            None if !own.iter().any(|access| access.want.may_write())
                || !is_certain && self.is_kept(path) =>
            {
                Role::Shared
            }
            None if is_updated && can_borrow => Role::Sink,
            None if can_borrow && can_copy => Role::Object,
            None => Role::Frozen,
        };
        let is_looked_into = own.iter().any(|access| {
            !access.place.rest.is_empty()
                || matches!(
                    tree[tree[self.uses()[access.at].node].parent].kind,
                    Kind::Method(..)
                ) && self.is_receiver(access)
        });
        let form = match role {
            _ if let Some(outer) = outer => outer.form,
            Role::Shared => Form::Owned,
            _ if ty.is_mut_ref() && !is_replaced || is_reborrowed && role != Role::Frozen => {
                Form::Borrowed
            }
            Role::Object
                if ty.is_unknown()
                    && !is_replaced
                    && is_looked_into
                    && code.flow.has_mut(tree, &code.flow.held[path.root]) =>
            {
                Form::Asked
            }
            _ => Form::Owned,
        };
        if outer.is_some_and(|outer| outer.is_taken_whole) {
            return Err(format!("`{name}`, whose parts are borrowed apart"));
        } else if role == Role::Sink && !is_updated {
            return Err(format!("`{name}`, which the task around it only updates"));
        } else if outer.is_none() && self.may_be_empty(path, &own) {
            return Err(format!("`{name}`, which may have no value yet"));
        }
        let closure = local.source.filter(|&source| {
            matches!(tree[source].kind, Kind::Closure(..))
                && role == Role::Shared
                && self.region.parent.is_none()
        });
        let captures =
            closure.and_then(|closure| code.captured_by([closure].into_iter(), self.start.0));
        let split = (0..path.fields.len()).find_map(|depth| {
            let is_private = |access: &Access| {
                self.first_private(&access.place.path) == Some(depth)
                    && path.prefix(depth).contains(&access.place.path)
            };
            self.scan
                .accesses
                .iter()
                .any(is_private)
                .then(|| Some((depth, self.splitter(&path.prefix(depth))?)))
                .flatten()
        });
        Ok(Variable {
            number: match (outer, role) {
                (Some(outer), Role::Shared | Role::Sink) => outer.number,
                _ => analyser.variables.replace(analyser.variables.get() + 1),
            },
            supply: match (outer, split) {
                (Some(_), _) if matches!(role, Role::Shared | Role::Sink) => Supply::Inherited,
                (Some(outer), _) => Supply::Lent(outer.number),
                (None, Some((depth, (helper, is_mut)))) => Supply::Split {
                    helper: analyser.index.functions[helper].name.clone(),
                    place: analyser
                        .interface(helper)
                        .and_then(|it| {
                            it.fields
                                .iter()
                                .position(|field| field.0 == path.fields[depth])
                        })
                        .unwrap_or_default(),
                    depth,
                    is_mut,
                },
                (None, None) => Supply::Named,
            },
            subject: match captures {
                Some(captures) if !local.is_annotated => Subject::Captures(captures),
                _ if code.has_closure(path.root)
                    && !closures(&code.flow.held[path.root])
                        .all(|closure| analyser.is_harmless(code, closure)) =>
                {
                    Subject::Unfit
                }
                _ => Subject::Itself,
            },
            is_checked: analyser.is_checked(&ty) || matches!(ty, Ty::Closure(_)),
            is_exclusive: true,
            is_lasting: outer.map_or(self.region.is_outermost(), |outer| outer.is_lasting),
            is_taken_whole: false,
            is_split: match outer {
                Some(outer) => outer.is_split,
                None => role == Role::Object && own.iter().any(|access| access.is_deep),
            },
            is_generator: analyser.may_be_generator(&ty),
            is_derived: role == Role::Object && analyser.is_derived(ty.peeled()),
            path: path.clone(),
            name,
            ty,
            role,
            form,
        })
    }

    fn is_receiver(&self, access: &Access) -> bool {
        let node = self.uses()[access.at].node;
        self.tree[self.tree[node].parent].kids[0] == node
    }

    /// Whether a copy could have another capacity than the original, in a crate that may ask for
    /// it.
    fn shows_capacity(&self, ty: &Ty, own: &[&Access]) -> bool {
        let is_flat = |ty: &Ty| !self.analyser.owns_memory(ty);
        let is_by_element = ty
            .peeled()
            .element()
            .is_some_and(|element| is_flat(&element))
            && own.iter().all(|access| {
                !access.want.may_write()
                    || access.manner == Manner::Handing
                    || access.place.rest.contains(&Step::Index)
            });
        let is_fixed = matches!(ty.peeled(), Ty::Slice(element) if is_flat(element));
        !is_flat(ty.peeled())
            && !is_by_element
            && !is_fixed
            && self
                .analyser
                .effects
                .may_read_capacity(ty, self.analyser.home.function)
    }

    /// A helper takes sinks for all that it only updates, or for none.
    fn settle_helpers(&self, variables: &mut [Variable]) {
        let updates = || {
            self.scan
                .accesses
                .iter()
                .filter(|access| access.helper.is_some() && access.manner == Manner::Update)
        };
        let is_updated = |variable: &Variable| {
            updates().any(|access| variable.path.contains(&access.place.path))
        };
        if variables.iter().any(|variable| {
            is_updated(variable) && (variable.role != Role::Sink || !variable.is_lasting)
        }) {
            for variable in variables.iter_mut().filter(|it| {
                is_updated(it) && it.role == Role::Sink && it.supply != Supply::Inherited
            }) {
                variable.role = if self.analyser.effects.is_unfit(&variable.ty) {
                    Role::Frozen
                } else {
                    Role::Object
                };
            }
        }
    }

    /// A variable that is pointed at another may still borrow it when an episode would start.
    fn check_stores(&self, variables: &[Variable]) -> Result<(), String> {
        let flow = &self.region.code.flow;
        let is_in_task = |node: NodeId| {
            self.region
                .roots
                .iter()
                .any(|&root| self.tree.within(root).contains(&node))
        };
        for store in flow.stores.iter().filter(|store| {
            store.replaces
                && is_in_task(store.value)
                && self.region.outside.contains(&store.holder.root)
        }) {
            let (holder, local) = (
                store.holder.ty(self.analyser.index, self.tree),
                &self.tree.locals[store.holder.root],
            );
            let starts_mut = local.source.is_some_and(|source| {
                flow.uses_in(self.tree.within(source)).any(|(at, one)| {
                    one.want.is_certain_write() && flow.values[source].contains(&Loan::Of(at))
                })
            });
            if (holder.is_mut_ref() || holder.is_unknown() && starts_mut)
                && self.scan.live.contains(&store.value)
            {
                return Err(format!(
                    "`{}`, a `&mut` that the loop points elsewhere",
                    store.holder.name(self.tree)
                ));
            }
            let borrows = self.tree[store.value]
                .ty
                .has(&|part| matches!(part, Ty::Ref(..) | Ty::Iter(_) | Ty::Lifetime));
            for loan in flow.values[store.value]
                .iter()
                .filter(|_| borrows && self.scan.live.contains(&store.value))
            {
                let Loan::Of(at) = *loan else { continue };
                let (lent, is_mut) = (
                    &flow.uses[at].place.path,
                    flow.uses[at].want.is_certain_write(),
                );
                let clashes = |variable: &&Variable| {
                    variable.path.overlaps(lent)
                        && (is_mut || matches!(variable.role, Role::Object | Role::Sink))
                };
                if let Some(variable) = variables
                    .iter()
                    .filter(|variable| !variable.path.overlaps(&store.holder))
                    .find(clashes)
                {
                    return Err(format!(
                        "`{}`, which may change and is borrowed for longer than an iteration",
                        variable.name
                    ));
                }
            }
        }
        Ok(())
    }
}
