//! Modules, their files, and what they import.

use super::attributes::{metas, rewriter};
use super::collect::{Collector, Position};
use super::{Def, ROOT, Scope, ScopeId, Target};
use proc_macro2::{Spacing, TokenStream, TokenTree};
use quote::ToTokens;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use syn::UseTree;
use syn::ext::IdentExt;

impl Collector {
    pub(super) fn parse(&mut self, path: &Path) -> Option<syn::File> {
        let text = std::fs::read_to_string(path).ok()?;
        let text = text.trim_start_matches('\u{feff}');
        let is_script = text.starts_with("#!") && !text[2..].trim_start().starts_with('[');
        let tokens: TokenStream = text[if is_script { text.find('\n')? } else { 0 }..]
            .parse()
            .ok()?;
        self.note_qualifiers(tokens.clone());
        syn::parse2(tokens).ok()
    }

    fn note_qualifiers(&mut self, tokens: TokenStream) {
        let trees: Vec<_> = tokens.into_iter().collect();
        for (at, tree) in trees.iter().enumerate() {
            match (tree, &trees[at + 1..]) {
                (TokenTree::Group(group), _) => self.note_qualifiers(group.stream()),
                (TokenTree::Ident(word), [TokenTree::Punct(colon), _, next, ..])
                    if colon.as_char() == ':'
                        && colon.spacing() == Spacing::Joint
                        && !matches!(next, TokenTree::Punct(sign) if sign.as_char() == '<') =>
                {
                    self.index.qualifiers.insert(word.to_string());
                }
                _ => {}
            }
        }
    }

    pub(super) fn extern_crate(&mut self, item: &syn::ItemExternCrate, at: &Position) {
        let (name, local) = (
            item.ident.to_string(),
            item.rename.as_ref().map_or(&item.ident, |to| &to.1),
        );
        if item
            .attrs
            .iter()
            .any(|attribute| attribute.path().is_ident("macro_use"))
        {
            self.index.macro_uses.push(name.clone());
        }
        let def = match &*name {
            "self" => Def::Module(ROOT),
            _ => Def::Foreign(vec![name]),
        };
        self.declare(local, Target::Def(def), (&item.attrs, &item.vis), at);
    }

    pub(super) fn import(
        &mut self,
        tree: &UseTree,
        mut path: Vec<String>,
        item: &syn::ItemUse,
        at: &Position,
    ) {
        let (last, rename) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.unraw().to_string());
                return self.import(&step.tree, path, item, at);
            }
            UseTree::Group(group) => {
                return (group.items.iter())
                    .for_each(|tree| self.import(tree, path.clone(), item, at));
            }
            UseTree::Glob(_) => {
                let visible_in = self.visible_in(&item.vis, at.around.scope);
                return self.index.scopes[at.around.scope]
                    .globs
                    .push((path, visible_in));
            }
            UseTree::Name(name) => (&name.ident, None),
            UseTree::Rename(rename) => (&rename.ident, Some(rename.rename.clone())),
        };
        path.extend((last != "self" || path.is_empty()).then(|| last.unraw().to_string()));
        let own = || syn::parse::Parser::parse_str(syn::Ident::parse_any, path.last()?).ok();
        if let Some(name) = rename.or_else(own) {
            self.declare(&name, Target::Import(path), (&item.attrs, &item.vis), at);
        }
    }

    pub(super) fn scope(&mut self, name: String, is_module: bool, at: &mut Position) -> ScopeId {
        let parent = Some(std::mem::replace(
            &mut at.around.scope,
            self.index.scopes.len(),
        ));
        self.index.scopes.push(Scope {
            name,
            parent,
            is_module,
            ..Scope::default()
        });
        (at.is_certain, at.inside_impl) = (true, None);
        at.around.scope
    }

    pub(super) fn module(&mut self, item: &syn::ItemMod, at: &Position) {
        let (name, mut inner) = (item.ident.unraw().to_string(), self.enter(at, &item.attrs));
        let scope = self.scope(name.clone(), true, &mut inner);
        self.declare(
            &item.ident,
            Target::Def(Def::Module(scope)),
            (&item.attrs, &item.vis),
            at,
        );
        if !item
            .attrs
            .iter()
            .any(|attribute| attribute.path().is_ident("macro_use"))
        {
            inner.macro_scope = scope;
        }
        inner.around.is_exact &= item.content.is_none() || rewriter(&item.attrs).is_none();
        let paths = metas(&item.attrs)
            .into_iter()
            .filter(|(meta, _)| meta.path().is_ident("path"));
        let paths: Vec<_> = paths.collect();
        let path = paths.first().and_then(|(meta, _)| {
            let value = &meta.require_name_value().ok()?.value;
            syn::parse2::<syn::LitStr>(value.to_token_stream()).ok()
        });
        let path = path.map(|path| at.folders.1.join(path.value()));
        if let Some((_, items)) = &item.content {
            let folder = path.unwrap_or_else(|| at.folders.0.join(&name));
            inner.folders = (folder.clone(), folder);
            return self.items(items, &inner);
        }
        let beside = Some(at.folders.0.join(format!("{name}.rs")))
            .filter(|file| path.is_none() && file.exists());
        let file = path
            .or(beside.clone())
            .unwrap_or_else(|| at.folders.0.join(&name).join("mod.rs"));
        // Which file a conditional path names is not known, and a file may name itself.
        let is_doubtful =
            paths.iter().any(|path| path.1) || self.index.ancestors(scope).count() > 64;
        let Some(parsed) = (!is_doubtful).then(|| self.parse(&file)).flatten() else {
            return self.index.scopes[scope].is_open = true;
        };
        let folder = file.parent().map_or_else(PathBuf::new, PathBuf::from);
        inner.folders = (
            beside.map_or(folder.clone(), |_| folder.join(&name)),
            folder,
        );
        inner.around = inner.around.under(&parsed.attrs);
        (inner.around.file, inner.expansion) = (Some(Rc::new(file)), None);
        self.items(&parsed.items, &inner);
    }
}
