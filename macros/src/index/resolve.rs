//! What a path means, as far as the source says.
//!
//! The answer is a list: one meaning if it is known, and more if `cfg` or a glob leaves a choice.

use super::{Config, Def, Entry, Index, ROOT, ScopeId, Shape, Surroundings, Target};
use crate::tokens::is_in;
use syn::ext::IdentExt;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Namespace {
    Type,
    Value,
    Macro,
}

const PRELUDE: &str = "Option Some None Result Ok Err Vec String Box Clone Copy Default Drop Eq \
    Ord PartialEq PartialOrd From Into TryFrom TryInto Iterator IntoIterator FromIterator Extend \
    DoubleEndedIterator ExactSizeIterator AsRef AsMut ToOwned ToString Send Sync Sized Unpin Fn \
    FnMut FnOnce drop size_of size_of_val align_of str";
/// Imports are followed this far, which ends a cycle.
const HOPS: usize = 24;

/// The names along a path. One that starts with `::` starts with an empty name.
pub fn segments(path: &syn::Path) -> Vec<String> {
    let names = path
        .segments
        .iter()
        .map(|segment| segment.ident.unraw().to_string());
    let names = names.map(|name| {
        if name == "$crate" {
            "crate".into()
        } else {
            name
        }
    });
    path.leading_colon
        .map(|_| String::new())
        .into_iter()
        .chain(names)
        .collect()
}

fn foreign(path: &[String], name: &str) -> Def {
    Def::Foreign(path.iter().cloned().chain([name.into()]).collect())
}

/// One search for a name.
struct Search<'a> {
    index: &'a Index,
    config: Option<&'a Config>,
    /// The names that are being looked for, in their scopes.
    open: Vec<(ScopeId, String, Namespace)>,
}

/// The meanings that a scope gives a name.
#[derive(Default)]
struct Found {
    defs: Vec<Def>,
    /// What it means if a glob of another crate has it, or a macro declares it.
    guesses: Vec<Def>,
    /// No scope further out can have a say.
    is_final: bool,
}

impl Search<'_> {
    fn path(
        &mut self,
        scope: ScopeId,
        path: &[String],
        space: Namespace,
        is_import: bool,
    ) -> Vec<Def> {
        let (index, space_of) = (self.index, |n: usize| {
            if n + 1 == path.len() {
                space
            } else {
                Namespace::Type
            }
        });
        let module = index.module_of(scope);
        let (mut defs, start) = match &*path[0] {
            "" if index.is_edition_2015 && path.len() > 1 => {
                (self.first(ROOT, &path[1], space_of(1)), 2)
            }
            "" => (vec![Def::Foreign(Vec::new())], 1),
            "crate" => (vec![Def::Module(ROOT)], 1),
            "self" => (vec![Def::Module(module)], 1),
            "super" => (vec![Def::Module(module)], 0),
            name if is_import && index.is_edition_2015 => (self.first(ROOT, name, space_of(0)), 1),
            name => (self.first(scope, name, space_of(0)), 1),
        };
        for (n, name) in path.iter().enumerate().skip(start) {
            let members = defs
                .iter()
                .map(|def| self.member(def, name, space_of(n), ROOT));
            let members: Vec<_> = members.collect();
            defs = members.into_iter().flat_map(Found::meanings).collect();
        }
        let mut unique = Vec::new();
        defs.into_iter()
            .for_each(|def| unique.extend((!unique.contains(&def)).then_some(def)));
        unique
    }

    /// The first name of a path.
    fn first(&mut self, scope: ScopeId, name: &str, space: Namespace) -> Vec<Def> {
        let mut all = Found::default();
        for at in self.index.ancestors(scope) {
            all.add(self.inside(at, name, space, at));
            if all.is_final || self.index.scopes[at].is_module {
                break;
            }
        }
        let is_prelude =
            space != Namespace::Macro && (is_in(PRELUDE, name) || super::ty::is_scalar(name));
        if all.is_final || !all.defs.is_empty() && !is_prelude {
            return all.defs;
        } else if is_prelude {
            all.defs.push(foreign(&["std".into()], name));
        } else if space == Namespace::Type && self.index.externs.contains(name) {
            all.defs.push(foreign(&[], name));
        } else if space == Namespace::Type && scope != ROOT {
            // An `extern crate` at the root is in scope everywhere.
            let at_root = self.index.scopes[ROOT]
                .entries
                .get(name)
                .into_iter()
                .flatten();
            all.defs
                .extend(at_root.filter_map(|entry| match &entry.target {
                    Target::Def(def @ (Def::Foreign(_) | Def::Module(ROOT))) => Some(def.clone()),
                    _ => None,
                }));
        }
        all.meanings()
    }

    fn member(&mut self, def: &Def, name: &str, space: Namespace, from: ScopeId) -> Found {
        let def = match def {
            Def::Module(scope) if name == "super" => {
                let parent = self.index.scopes[*scope].parent;
                Def::Module(parent.map_or(ROOT, |parent| self.index.module_of(parent)))
            }
            Def::Module(scope) => {
                return self.inside(
                    *scope,
                    name,
                    space,
                    if from == ROOT { *scope } else { from },
                );
            }
            Def::Foreign(path) => foreign(path, name),
            Def::Type(id) => match self.index.variant(*id, name) {
                Some(variant) => variant,
                None => return Found::default(),
            },
            _ => return Found::default(),
        };
        Found {
            defs: vec![def],
            ..Found::default()
        }
    }

    fn entry(&mut self, scope: ScopeId, entry: &Entry, space: Namespace) -> Vec<Def> {
        let mut defs = match &entry.target {
            Target::Def(def) => vec![def.clone()],
            Target::Import(path) => match (&path[..], space) {
                ([name], Namespace::Macro)
                    if let Some(id) = self.index.latest_macro(scope, name) =>
                {
                    vec![Def::Macro(id)]
                }
                _ => self.path(scope, path, space, true),
            },
        };
        if let (Target::Import(path), [Def::Unknown]) = (&entry.target, &defs[..]) {
            // The import is of something in another namespace.
            let others = [Namespace::Type, Namespace::Value]
                .into_iter()
                .filter(|&other| other != space);
            let mut others = others.flat_map(|other| self.path(scope, path, other, true));
            if path.len() == 1 || others.any(|def| def != Def::Unknown) {
                defs.clear();
            }
        }
        defs.retain(|def| match def {
            Def::Module(_) | Def::Trait(_) => space == Namespace::Type,
            Def::Function(_) | Def::Value(_) => space == Namespace::Value,
            Def::Macro(_) => space == Namespace::Macro,
            Def::Type(id) if space == Namespace::Value => self.index.is_constructor(*id),
            Def::Type(_) | Def::Variant(..) => space != Namespace::Macro,
            Def::Foreign(path) => path.len() > 1 || space == Namespace::Type,
            Def::Unknown => true,
        });
        defs
    }

    /// The names of a scope that can be seen `from` another.
    fn inside(&mut self, scope: ScopeId, name: &str, space: Namespace, from: ScopeId) -> Found {
        let (index, mut found, key) = (
            self.index,
            Found::default(),
            (scope, name.to_owned(), space),
        );
        if self.open.len() > HOPS || self.open.contains(&key) {
            return found;
        }
        self.open.push(key);
        let own = &index.scopes[scope];
        for entry in own.entries.get(name).into_iter().flatten() {
            let defs = self.entry(scope, entry, space);
            if defs.is_empty() || !index.is_within(from, entry.visible_in) {
                continue;
            }
            let holds = match self.config {
                Some(config) => config.holds(&entry.cfg),
                None => entry.cfg.is_empty().then_some(true),
            };
            if holds != Some(false) {
                found.defs.extend(defs);
                found.is_final |= holds == Some(true) && entry.is_certain;
            }
        }
        if !found.is_final {
            let globs = own
                .globs
                .iter()
                .filter(|glob| index.is_within(from, glob.1));
            for (path, _) in globs {
                for source in self.path(scope, path, Namespace::Type, true) {
                    let mut inner = self.member(&source, name, space, scope);
                    if let Def::Foreign(_) = source {
                        inner.guesses = std::mem::take(&mut inner.defs);
                    }
                    inner
                        .guesses
                        .extend((source == Def::Unknown).then_some(Def::Unknown));
                    found.add(inner);
                }
            }
            found.guesses.extend(own.is_open.then_some(Def::Unknown));
        }
        self.open.pop();
        found
    }
}

impl Found {
    fn add(&mut self, more: Self) {
        self.defs.extend(more.defs);
        self.guesses.extend(more.guesses);
        self.is_final |= more.is_final;
    }

    fn meanings(self) -> Vec<Def> {
        let lists = [self.defs, self.guesses, vec![Def::Unknown]];
        lists
            .into_iter()
            .find(|list| !list.is_empty())
            .unwrap_or_default()
    }
}

impl Index {
    /// What a path may mean in a scope. Members of types, other than variants, are unknown here.
    pub fn resolve(&self, scope: ScopeId, path: &[String], space: Namespace) -> Vec<Def> {
        let mut search = Search {
            index: self,
            config: None,
            open: Vec::new(),
        };
        search.path(scope, path, space, false)
    }

    /// Whether a name is declared or imported one by one, as a constant, a variant or a unit
    /// struct.
    pub fn is_constant(&self, scope: ScopeId, name: &str) -> bool {
        let is_named = |at: ScopeId| self.scopes[at].entries.contains_key(name);
        let is_constant = |def: &Def| match def {
            Def::Value(_) | Def::Variant(..) | Def::Type(_) => true,
            Def::Foreign(_) => {
                name == "None"
                    || name.starts_with(char::is_uppercase) && self.ancestors(scope).any(is_named)
            }
            _ => false,
        };
        self.resolve(scope, &[name.into()], Namespace::Value)
            .iter()
            .all(is_constant)
    }

    pub fn variant(&self, id: super::TypeId, name: &str) -> Option<Def> {
        let declared = &self.types[id];
        let at = declared
            .variants
            .iter()
            .position(|variant| variant.0 == name);
        at.filter(|_| declared.shape == Shape::Enum)
            .map(|at| Def::Variant(id, at))
    }

    fn is_constructor(&self, id: super::TypeId) -> bool {
        let declared = &self.types[id];
        matches!(declared.shape, Shape::Struct | Shape::Packed)
            && declared.variants[0]
                .1
                .first()
                .is_none_or(|field| field.name == "0")
    }

    fn latest_macro(&self, scope: ScopeId, name: &str) -> Option<usize> {
        let is_it = |id: &usize| {
            self.macros[*id].name == name && self.is_within(scope, self.macros[*id].around.scope)
        };
        let mut all = (0..self.macros.len()).filter(is_it);
        // Of two, `cfg` may pick either.
        all.next().filter(|_| all.next().is_none())
    }

    /// What a macro's path may mean at an item. A name that nothing declares is the standard
    /// library's, or that of a crate whose macros are imported wholesale.
    pub fn macro_meanings(&self, at: &Surroundings, path: &[String], config: &Config) -> Vec<Def> {
        let (mut found, name) = (Vec::new(), path.last().map_or("", String::as_str));
        let is_in_scope = |id: &usize| {
            let declared = &self.macros[*id];
            path.len() == 1
                && declared.name == name
                && declared.around.order <= at.order
                && self.is_within(at.scope, declared.around.scope)
        };
        for id in (0..self.macros.len()).rev().filter(is_in_scope) {
            let own = self.macros[id]
                .around
                .cfg
                .iter()
                .filter(|condition| !at.cfg.contains(condition));
            let holds = config.holds(&own.cloned().collect::<Vec<_>>());
            found.extend((holds != Some(false)).then_some(Def::Macro(id)));
            if holds == Some(true) {
                return found;
            }
        }
        let mut search = Search {
            index: self,
            config: Some(config),
            open: Vec::new(),
        };
        let mut imported = search.path(at.scope, path, Namespace::Macro, false);
        let is_declared = self.macros.iter().any(|declared| declared.name == name);
        let is_named = self
            .ancestors(at.scope)
            .any(|scope| self.scopes[scope].entries.contains_key(name));
        if path.len() == 1
            && !self.is_blind
            && !imported.iter().any(|def| matches!(def, Def::Macro(_)))
        {
            let is_explicit = is_named && matches!(imported[..], [Def::Foreign(_)]);
            if !is_explicit && (!is_declared || found.is_empty()) {
                imported.retain(|def| *def != Def::Unknown);
                let wholesale = self.macro_uses.iter().map(String::as_str).chain(["std"]);
                imported.extend(wholesale.map(|owner| foreign(&[owner.into()], name)));
            } else if !is_explicit {
                imported.clear();
            }
        }
        found.extend(imported);
        found
    }
}
