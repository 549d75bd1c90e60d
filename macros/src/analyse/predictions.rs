//! Variables that no statements of their own can step ahead, but that iterations change alike.
//!
//! The runtime predicts them, and checks each prediction at commit. So a name may pick them.

use super::Analyser;
use super::flow::Want;
use super::place::Step;
use super::plan::{Form, Role, Strand, Subject, Supply, Task, Variable};
use super::scan::{Manner, Scan};
use crate::index::Ty;
use crate::tokens::has_word;

fn is_own(variable: &Variable) -> bool {
    variable.role == Role::Object
        && variable.subject == Subject::Itself
        && matches!(variable.supply, Supply::Named | Supply::Split { .. })
}

impl Analyser<'_> {
    /// Whether a variable may be one of rand's generators, or have its traits.
    pub(super) fn may_be_generator(&self, ty: &Ty) -> bool {
        match ty.peeled() {
            Ty::Foreign(path, _) => path[0].starts_with("rand") || path[0] == "chacha20",
            Ty::Unknown(parts) => parts.iter().any(|part| self.may_be_generator(part)),
            Ty::Param(_) => {
                let own = self.home.function.and_then(|id| self.index.impl_of(id));
                has_word(&self.home.tree.header, "Rng RngExt CryptoRng TryRng")
                    || own.is_some_and(|own| own.header.contains("Rng"))
            }
            own @ Ty::User(..) => self.index.implements(own, "TryRng"),
            _ => false,
        }
    }

    /// Adds a strand for each generator that has none. One whose steps would fix the length of a
    /// collection that the loop resizes is predicted too.
    pub(super) fn predict_generators(
        &self,
        scan: &Scan,
        variables: &[Variable],
        strands: &mut Vec<Strand>,
    ) {
        let is_generator = |n: &usize| is_own(&variables[*n]) && variables[*n].is_generator;
        strands.retain(|strand| {
            !strand
                .lengths
                .iter()
                .any(|&n| is_resized(scan, &variables[n]))
                || !strand.variables.iter().all(is_generator)
        });
        for n in (0..variables.len()).filter(is_generator) {
            if strands.iter().all(|strand| !strand.variables.contains(&n)) {
                strands.push(Strand {
                    variables: vec![n],
                    is_predicted: true,
                    ..Strand::default()
                });
            }
        }
    }
}

/// Whether the loop is sure to borrow all of a variable for writing somewhere, as `push` does.
fn is_resized(scan: &Scan, variable: &Variable) -> bool {
    scan.accesses.iter().any(|access| {
        access.place.path == variable.path
            && access.want == Want::Write
            && access.manner != Manner::Handing
            && matches!(access.place.rest[..], [] | [Step::Deref])
    })
}

/// The `Vec`s whose lengths are predicted.
pub(super) fn growing(scan: &Scan, task: &Task, strands: &[Strand]) -> Vec<usize> {
    let is_growing = |(n, variable): &(usize, &Variable)| {
        let is_vec = match variable.form {
            Form::Owned => variable.ty.is_std("Vec"),
            Form::Borrowed => variable.ty.target().is_some_and(|it| it.is_std("Vec")),
            _ => false,
        };
        is_vec
            && is_own(variable)
            && variable.is_view()
            && is_resized(scan, variable)
            && !scan
                .accesses
                .iter()
                .any(|access| access.replaces(&variable.path))
            && strands.iter().all(|strand| !strand.lengths.contains(n))
    };
    let variables = task.variables.iter().enumerate();
    variables.filter(is_growing).map(|(n, _)| n).collect()
}
