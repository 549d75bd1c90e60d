//! Helpers, as sites in other modules see them.
//!
//! Such a site cannot copy the helper, so the helper makes its own copies, its *twin*. The two
//! expansions never meet. Each works out the same *interface* from the index, and from nothing
//! else.

use super::copies::{Key, Slot};
use super::flow::Want;
use super::plan::{Form, Role, Twin, Variant};
use super::scan::Manner;
use super::summary::{Portion, Summary};
use super::{Analyser, Code, Path};
use crate::index::{Config, FunctionId, Location, Mark, Owner, ROOT, Ty};
use crate::tokens::{compact, is_in};
use crate::tree::Tree;
use std::rc::Rc;
use syn::{Member, Type};

/// A parameter of a helper, or a field of its receiver.
pub struct Opening {
    pub parameter: usize,
    pub field: Option<Member>,
    pub want: Want,
    pub is_only_updated: bool,
    /// It holds a lock or the like, which only a deferred effect can use.
    pub is_shared: bool,
    pub ty: Ty,
}

pub struct Interface {
    pub openings: Vec<Opening>,
    /// The parameters that openings stand for.
    pub replaced: Vec<usize>,
    parameters: usize,
    /// The fields of the receiver that it hands out.
    pub fields: Vec<(Member, Type)>,
}

impl Interface {
    pub fn summary(&self) -> Summary {
        let portion = |opening: &Opening| Portion {
            is_deep: false,
            fields: opening.field.iter().cloned().collect(),
            rest: vec![super::place::Step::Index],
            want: opening.want,
            manner: if opening.is_only_updated {
                Manner::Update
            } else {
                Manner::Direct
            },
            helper: None,
        };
        let of = |n: usize| {
            self.replaced.contains(&n).then(|| {
                self.openings
                    .iter()
                    .filter(|it| it.parameter == n)
                    .map(portion)
                    .collect()
            })
        };
        (0..self.parameters).map(of).collect()
    }

    pub fn slots(&self, variant: Variant) -> Vec<Slot> {
        let slot = |opening: &Opening| {
            let role = match opening.want.may_write() {
                _ if opening.is_shared => Role::Shared,
                true if opening.is_only_updated && variant == Variant::Sinks => Role::Sink,
                true => Role::Object,
                false => Role::Frozen,
            };
            let form = match opening.ty {
                Ty::Ref(true, _) if role != Role::Shared => Form::Borrowed,
                Ty::Ref(false, _) if opening.field.is_none() => Form::Shown,
                _ => Form::Owned,
            };
            Slot {
                is_split: false,
                parameter: opening.parameter,
                fields: opening.field.iter().cloned().collect(),
                role,
                form,
                is_exclusive: role == Role::Object,
                is_lasting: true,
            }
        };
        self.openings
            .iter()
            .filter(|_| variant != Variant::Whole)
            .map(slot)
            .collect()
    }
}

impl Analyser<'_> {
    /// Whether there is a place for the items of a twin.
    fn has_room(&self, id: FunctionId) -> bool {
        let (index, function) = (self.index, &self.index.functions[id]);
        let is_forbidden = function
            .around
            .forbidden
            .iter()
            .any(|lint| is_in("non_local_definitions private_interfaces warnings", lint));
        let has_place = match function.owner {
            Owner::Free => !index.is_taken_by_type(&function.name),
            Owner::Impl(own) => {
                let (owner, header) = (index.impl_owner(own), index.impl_header(own));
                let is_rival = |other: FunctionId| {
                    other != id
                        && matches!(
                            index.functions[other].owner,
                            Owner::Impl(its) if index.impl_owner(its).has_head_of(&owner)
                        )
                };
                let is_constrained = header.is_some_and(|header| {
                    let named = crate::tokens::words(&header.self_ty);
                    let generics = crate::index::Generics::of(&header.generics);
                    generics
                        .others
                        .iter()
                        .chain(&generics.lifetimes)
                        .all(|name| named.contains(name))
                });
                matches!(owner, Ty::User(..))
                    && is_constrained
                    && !index.named(&function.name).any(is_rival)
            }
            Owner::Trait(_) => false,
        };
        function.mark == Some(Mark::Helper)
            && function.around.is_exact
            && has_place
            && !is_forbidden
            && index.is_unmistakable(id)
    }

    /// The helper's interface, if it has a twin.
    pub(super) fn interface(&self, id: FunctionId) -> Option<Rc<Interface>> {
        if let Some(known) = self.interfaces.borrow().get(&id) {
            return known.clone();
        }
        let interface = self
            .has_room(id)
            .then(|| self.work_out(id))
            .flatten()
            .map(Rc::new);
        self.interfaces.borrow_mut().insert(id, interface.clone());
        interface
    }

    fn work_out(&self, id: FunctionId) -> Option<Interface> {
        let (index, function) = (self.index, &self.index.functions[id]);
        let config = Config::new(&[], &function.around.cfg);
        let code = Code::new(
            index,
            Tree::of(index, &config, id, Some(self.span))?,
            Some(id),
            function.mark,
        );
        let location = Location {
            function: Some(id),
            around: Some(function.around.clone()),
        };
        let mut there = Analyser::new(self.effects, &config, code.clone(), &location);
        there.follows_twins = false;
        (there.code(id).is_some()
            && there.lender(&code.tree) == Some(None)
            && index.is_borrow_free(&code.tree.signature.output))
        .then_some(())?;
        let mut interface = Interface {
            openings: Vec::new(),
            replaced: Vec::new(),
            parameters: code.tree.parameters.len(),
            fields: there.exported(&code),
        };
        for (n, portions) in there.summary(id).into_iter().enumerate() {
            let Some(portions) = portions else { continue };
            let is_real = |portion: &&Portion| {
                portion.manner != Manner::Handing || !portion.fields.is_empty()
            };
            let is_exported = |portion: &Portion| {
                interface
                    .fields
                    .iter()
                    .any(|field| Some(&field.0) == portion.fields.first())
            };
            let is_split = n == 0
                && !interface.fields.is_empty()
                && portions.iter().filter(is_real).all(is_exported);
            let mut fields: Vec<Option<Member>> = Vec::new();
            for portion in portions
                .iter()
                .filter(|portion| !is_split || is_real(portion))
            {
                let field = portion.fields.first().filter(|_| is_split).cloned();
                fields.extend((!fields.contains(&field)).then_some(field));
            }
            let root = Path::of(code.tree.parameters[n].binds[0]);
            let opening = |field: Option<Member>| {
                let own = || {
                    portions.iter().filter(|portion| {
                        field.is_none() || portion.fields.first() == field.as_ref()
                    })
                };
                let ty = root.joined(field.as_slice()).ty(index, &code.tree);
                let wants = [Want::Write, Want::Assign, Want::Maybe]
                    .map(|want| own().any(|portion| portion.want == want));
                let want = if wants[0] || wants[1] {
                    Want::Write
                } else if wants[2] || ty.is_mut_ref() {
                    Want::Maybe
                } else {
                    Want::Read
                };
                let is_replaced = ty.is_mut_ref()
                    && field.is_some()
                    && own().any(|portion| portion.want == Want::Assign && portion.rest.is_empty());
                (!is_replaced).then(|| Opening {
                    parameter: n,
                    is_only_updated: want == Want::Write
                        && own().all(|portion| portion.manner == Manner::Update),
                    is_shared: want == Want::Read
                        && field.is_some()
                        && self.effects.holds_suspect(&ty),
                    field: field.clone(),
                    want,
                    ty,
                })
            };
            let openings: Option<Vec<Opening>> = fields.into_iter().map(opening).collect();
            if let Some(openings) = openings.filter(|openings| is_split || !openings.is_empty()) {
                interface.openings.extend(openings);
                interface.replaced.push(n);
            }
        }
        Some(interface)
    }

    /// The fields of a method's receiver whose types the whole crate can see.
    fn exported(&self, code: &Code) -> Vec<(Member, Type)> {
        let (index, signature) = (self.index, &code.tree.signature);
        let (Some(Ty::User(id, arguments)), Some(around)) = (
            signature
                .inputs
                .first()
                .filter(|_| signature.has_receiver)
                .map(Ty::peeled),
            &self.around,
        ) else {
            return Vec::new();
        };
        let export = |(n, field): (usize, &crate::index::Field)| {
            let member: Member = syn::parse_str(&field.name).ok()?;
            let is_private = |part: &Ty| {
                part.is_unknown()
                    || part.is_std("dyn")
                    || matches!(part, Ty::User(own, _) if index.types[*own].visible_in != ROOT)
            };
            let is_open = !field.is_conditional
                && index.is_within(around.scope, field.visible_in)
                && !index.field_at((*id, 0, n), arguments).has(&is_private);
            let written = self
                .types_along(code, 0, std::slice::from_ref(&member))
                .into_iter()
                .nth(1)?;
            (is_open && !compact(&written).contains("'_")).then_some((member, written))
        };
        index.types[*id]
            .variants
            .first()
            .into_iter()
            .flat_map(|variant| variant.1.iter().enumerate())
            .filter_map(export)
            .collect()
    }

    /// The twin of the home function.
    pub(super) fn twin(&self) -> Option<Twin> {
        let id = self.home.function?;
        let interface = self.interface(id)?;
        let has = [
            true,
            !interface.replaced.is_empty(),
            interface
                .openings
                .iter()
                .any(|opening| opening.is_only_updated),
        ];
        let variants = [Variant::Whole, Variant::Views, Variant::Sinks]
            .into_iter()
            .zip(has)
            .filter(|variant| variant.1);
        let copy = |(variant, _)| {
            let key = Key {
                function: id,
                slots: interface.slots(variant),
                replaced: if variant == Variant::Whole {
                    Vec::new()
                } else {
                    interface.replaced.clone()
                },
                steady: None,
                has_sites: self.home.has_sites(),
                is_entry: true,
            };
            Some((variant, self.copy(key)?))
        };
        Some(Twin {
            copies: variants.map(copy).collect::<Option<_>>()?,
            fields: interface.fields.clone(),
        })
    }
}
