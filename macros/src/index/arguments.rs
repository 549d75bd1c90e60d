//! The arguments of `#[speculative]`, which both the attribute and the index read.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, LitStr, Meta, Path, Token, parenthesized};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mark {
    #[default]
    Sites,
    Helper,
    Pure,
}

#[derive(Clone, Default)]
pub struct Arguments {
    pub mark: Mark,
    /// The name under which the user depends on Forerun.
    pub runtime: Option<Path>,
    /// The `cfg` conditions that the compiler has judged in earlier rounds.
    pub answers: Vec<(String, bool)>,
}

impl Arguments {
    pub fn is_mark(attribute: &Attribute) -> bool {
        let last = attribute.path().segments.last();
        last.is_some_and(|last| last.ident == "speculative")
    }

    /// The mark among an item's attributes.
    pub fn mark_of(attributes: &[Attribute]) -> Option<Mark> {
        match &attributes.iter().find(|one| Self::is_mark(one))?.meta {
            Meta::List(list) => list.parse_args::<Self>().ok().map(|found| found.mark),
            _ => Some(Mark::Sites),
        }
    }

    /// The path of the `forerun` crate.
    pub fn runtime(&self) -> TokenStream {
        (self.runtime.as_ref()).map_or(quote!(::forerun), |path| quote!(#path))
    }

    /// The attribute that has these arguments.
    pub fn attribute(&self) -> TokenStream {
        let mark = match self.mark {
            Mark::Sites => quote!(),
            Mark::Helper => quote!(helper,),
            Mark::Pure => quote!(pure,),
        };
        let answers = self
            .answers
            .iter()
            .map(|(condition, holds)| quote!(__cfg(#condition, #holds)));
        let runtime = self.runtime();
        quote!(#[#runtime::speculative(#mark crate = #runtime #(, #answers)*)])
    }

    fn parse_one(&mut self, input: ParseStream<'_>) -> syn::Result<()> {
        if input.parse::<Option<Token![crate]>>()?.is_some() {
            input.parse::<Token![=]>()?;
            self.runtime = Some(match input.parse::<Option<LitStr>>()? {
                Some(text) => text.parse_with(Path::parse_mod_style)?,
                None => Path::parse_mod_style(input)?,
            });
            return Ok(());
        }
        let word: Ident = input.parse()?;
        match (&*word.to_string(), self.mark) {
            ("helper", Mark::Sites) => self.mark = Mark::Helper,
            ("pure", Mark::Sites) => self.mark = Mark::Pure,
            ("__cfg", _) => {
                let answer;
                parenthesized!(answer in input);
                let (condition, _): (LitStr, Token![,]) = (answer.parse()?, answer.parse()?);
                self.answers
                    .push((condition.value(), answer.parse::<syn::LitBool>()?.value));
            }
            _ => return Err(input.error("")),
        }
        Ok(())
    }
}

impl Parse for Arguments {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let (mut arguments, all) = (Self::default(), input.fork().parse::<TokenStream>()?);
        while !input.is_empty() {
            let is_separated = |()| input.is_empty() || input.parse::<Token![,]>().is_ok();
            if !arguments.parse_one(input).is_ok_and(is_separated) {
                let message = format!(
                    "unknown argument `{all}`: `#[speculative]` takes `helper` or `pure`, and \
                        `crate = path`"
                );
                return Err(Error::new_spanned(all, message));
            }
        }
        Ok(arguments)
    }
}
