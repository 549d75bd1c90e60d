//! The first stage: what the user's crate declares.
//!
//! The index is read once for a compilation, and is plain data, because the compiler's tokens do
//! not outlive one expansion. Bodies and types are kept as text, and parsed when they are needed.
//! With no source to read the index is *blind*, and every name outside the prelude is unknown.

mod arguments;
mod attributes;
mod cfg;
mod collect;
mod declared;
mod functions;
mod invocations;
mod lines;
mod locate;
mod mirrors;
mod modules;
mod resolve;
mod rules;
mod source;
mod spell;
mod ty;

pub use arguments::{Arguments, Mark};
pub use cfg::{Config, attributes, is_conditional};
pub use declared::{Generics, Names, Signature};
pub use locate::Location;
pub use mirrors::Mirrored;
pub use resolve::{Namespace, segments};
pub use rules::Rules;
pub use ty::{Ty, is_primitive};

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::rc::Rc;

pub type ScopeId = usize;
pub type FunctionId = usize;
pub type TypeId = usize;

/// The crate's root module.
pub const ROOT: ScopeId = 0;

/// What a name means.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Def {
    Module(ScopeId),
    Function(FunctionId),
    Type(TypeId),
    Variant(TypeId, usize),
    Trait(usize),
    /// A constant or a static.
    Value(usize),
    Macro(usize),
    /// An item of another crate, by its path from that crate's name on.
    Foreign(Vec<String>),
    /// The source that was read does not say.
    Unknown,
}

#[derive(Clone, Debug)]
enum Target {
    Def(Def),
    Import(Vec<String>),
}

#[derive(Clone, Debug)]
struct Entry {
    target: Target,
    /// The `cfg` conditions on the item itself.
    cfg: Vec<String>,
    /// The module inside which it can be named.
    visible_in: ScopeId,
    /// It is certainly in scope, if its conditions hold.
    is_certain: bool,
}

/// A module, or the items inside a function.
#[derive(Default)]
pub struct Scope {
    name: String,
    pub parent: Option<ScopeId>,
    pub is_module: bool,
    entries: HashMap<String, Vec<Entry>>,
    globs: Vec<(Vec<String>, ScopeId)>,
    /// A macro or a file that could not be read may add names.
    is_open: bool,
}

/// What an item takes over from those around it.
#[derive(Clone, Default)]
pub struct Surroundings {
    pub scope: ScopeId,
    /// The `cfg` conditions of the item and of all around it.
    pub cfg: Vec<String>,
    pub forbidden: Vec<String>,
    /// The lint attributes that allow something, as text.
    pub allowed: Vec<String>,
    /// The text is what the compiler sees: no unknown macro has had a hand in it.
    pub is_exact: bool,
    /// The item's place in the crate's text.
    order: usize,
    file: Option<Rc<PathBuf>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    Free,
    Impl(usize),
    Trait(usize),
}

pub struct Function {
    pub name: String,
    pub around: Surroundings,
    /// The scope of its body.
    pub inside: ScopeId,
    pub owner: Owner,
    pub mark: Option<Mark>,
    /// Its attributes that bear on what it does, as text.
    pub attributes: Vec<String>,
    /// The first of its attributes that is a macro, other than Forerun's.
    pub rewriter: Option<String>,
    pub header: String,
    pub body: Option<String>,
}

#[derive(Clone)]
pub struct Field {
    pub name: String,
    pub ty: String,
    pub visible_in: ScopeId,
    pub is_conditional: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Struct,
    /// A union, or a packed struct, whose fields cannot be borrowed.
    Packed,
    Enum,
    Alias,
}

pub struct TypeDecl {
    pub name: String,
    pub scope: ScopeId,
    pub visible_in: ScopeId,
    pub shape: Shape,
    pub generics: Generics,
    /// A struct has one variant, and an alias one with one field.
    pub variants: Vec<(String, Vec<Field>)>,
    pub derives: Vec<String>,
    /// Those of them that a `cfg_attr` decides.
    derives_conditionally: Vec<String>,
    /// The `cfg` conditions under which it is just as it was read, if it has no parameters.
    plain_under: Option<Vec<String>>,
}

pub struct Impl {
    pub scope: ScopeId,
    /// The text from `impl` to the braces.
    pub header: String,
    pub trait_path: Option<Vec<String>>,
    /// Its associated types, as text.
    pub types: Vec<(String, String)>,
    pub functions: Vec<FunctionId>,
}

pub struct Value {
    pub scope: ScopeId,
    pub ty: String,
    /// The function that stands for its initialiser, which may run late or name other functions.
    pub initialiser: FunctionId,
    /// It has one instance, not one for each use.
    pub is_static: bool,
}

pub struct MacroDecl {
    pub name: String,
    pub rules: String,
    around: Surroundings,
}

#[derive(Default)]
pub struct Index {
    pub is_blind: bool,
    is_edition_2015: bool,
    /// The other crates that can be named.
    externs: HashSet<String>,
    /// Those whose macros are imported wholesale.
    macro_uses: Vec<String>,
    pub scopes: Vec<Scope>,
    pub functions: Vec<Function>,
    pub types: Vec<TypeDecl>,
    pub impls: Vec<Impl>,
    pub values: Vec<Value>,
    pub macros: Vec<MacroDecl>,
    traits: usize,
    /// Those of them whose header mentions `Sync`, by name.
    pub sync_traits: Vec<String>,
    /// The constants of `impl`s and traits, by name, each with its `impl`.
    pub constants: HashMap<String, Vec<(Option<usize>, usize)>>,
    by_name: HashMap<String, Vec<FunctionId>>,
    /// The words that stand before a `::` somewhere.
    qualifiers: HashSet<String>,
    /// What the command line sets with `--cfg`.
    settings: Vec<String>,
    /// The lints that the command line forbids.
    forbidden: Vec<String>,
    signatures: RefCell<HashMap<FunctionId, Rc<Signature>>>,
    owners: RefCell<HashMap<usize, Ty>>,
    fields: RefCell<HashMap<(TypeId, usize, usize), Ty>>,
}

impl Index {
    /// The functions and methods of this name.
    pub fn named(&self, name: &str) -> impl Iterator<Item = FunctionId> {
        self.by_name.get(name).into_iter().flatten().copied()
    }

    /// Whether a trait of the crate has a method of this name, which could be on any type.
    pub fn is_trait_method(&self, name: &str) -> bool {
        (self.named(name)).any(|id| matches!(self.functions[id].owner, Owner::Trait(_)))
    }

    /// Whether a `cfg` condition holds, if it is a feature. Only the command line can set those.
    pub fn has_feature(&self, condition: &str) -> Option<bool> {
        (condition.starts_with("feature=") && !self.is_blind)
            .then(|| self.settings.iter().any(|set| set == condition))
    }

    pub fn has_extern(&self, name: &str) -> bool {
        self.externs.contains(name)
    }

    /// The scope and those around it, the innermost first.
    pub fn ancestors(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].parent)
    }

    /// Whether the type certainly has the standard library's derive of this trait.
    pub fn derives_standard(&self, id: TypeId, name: &str) -> bool {
        let own = &self.types[id];
        // Another crate's macro may have taken the name.
        let is_named = |scope: ScopeId| self.scopes[scope].entries.contains_key(name);
        own.derives.iter().any(|derive| derive == name)
            && !own
                .derives_conditionally
                .iter()
                .any(|derive| derive == name)
            && !self.ancestors(own.scope).any(is_named)
    }

    pub fn is_within(&self, scope: ScopeId, outer: ScopeId) -> bool {
        self.ancestors(scope).any(|around| around == outer)
    }

    pub fn module_of(&self, scope: ScopeId) -> ScopeId {
        let mut modules = self
            .ancestors(scope)
            .filter(|&at| self.scopes[at].is_module);
        modules.next().unwrap_or(ROOT)
    }

    /// Whether code that was written in `scope` means the same when it is put in `inner`.
    pub fn reads_alike(&self, scope: ScopeId, inner: ScopeId, words: &[String]) -> bool {
        let is_harmless = |between: ScopeId| {
            let between = &self.scopes[between];
            let shadows = words.iter().any(|word| between.entries.contains_key(word));
            !between.is_module && between.globs.is_empty() && !shadows
        };
        let mut between = self.ancestors(inner).take_while(|&at| at != scope);
        self.is_within(inner, scope) && between.all(is_harmless)
    }

    /// Whether a type of this name could clash with something, wherever it were imported.
    pub fn is_taken_by_type(&self, name: &str) -> bool {
        self.qualifiers.contains(name)
            || self.externs.contains(name)
            || ty::is_scalar(name)
            || self
                .scopes
                .iter()
                .any(|scope| scope.is_module && scope.name == name)
            || self.types.iter().any(|declared| declared.name == name)
    }

    /// The `impl` that a function is in.
    pub fn impl_of(&self, function: FunctionId) -> Option<&Impl> {
        match self.functions[function].owner {
            Owner::Impl(id) => Some(&self.impls[id]),
            _ => None,
        }
    }
}
