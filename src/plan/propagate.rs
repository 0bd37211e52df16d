//! Bounds reals by interval arithmetic on the asserted comparisons. The bounds are loose, but cost no polytopes.

use super::bounds::asserted_form;
use super::support::{Span, shortened};
use super::tree::slot;
use super::{Factor, Plan};
use crate::control::Control;
use crate::error::Result;

/// Closes each open end of a span that follows from closed ones, through one comparison at a time.
pub fn close_ends(plan: &Plan, spans: &mut [Span], control: &Control) -> Result<()> {
    let factors = plan.tree.cliques.iter().flat_map(|clique| &clique.factors).filter_map(Factor::term);
    let forms: Vec<_> = factors.filter_map(|term| asserted_form(&plan.terms, term)).collect();
    let (place, mut holders) = (|real| slot(&plan.tree.variables, real), vec![Vec::new(); spans.len()]);
    for (index, (form, _)) in forms.iter().enumerate() {
        form.coefficients().for_each(|(real, _)| holders[place(real)].push(index));
    }
    let mut pending: std::collections::VecDeque<usize> = (0..forms.len()).collect();
    while let Some(index) = pending.pop_front() {
        control.tick()?;
        let (form, is_below) = forms[index];
        // The form with each real at the end that leaves the others most room, and without those that lack that end.
        let (mut extreme, mut open) = (form.constant().clone(), 0);
        let end = |span: &Span, is_upper: bool| if is_upper { span.high.clone() } else { span.low.clone() };
        for (real, coefficient) in form.coefficients() {
            match end(&spans[place(real)], coefficient.sign().is_gt() != is_below) {
                Some(end) => extreme = &extreme + &(coefficient * &end),
                None => open += 1,
            }
        }
        for (real, coefficient) in form.coefficients().filter(|_| open < 2) {
            let (span, is_upper) = (&mut spans[place(real)], coefficient.sign().is_gt() == is_below);
            let rest = match end(span, !is_upper) {
                _ if end(span, is_upper).is_some() => continue,
                None => extreme.clone(),
                Some(own) if open == 0 => &extreme - &(coefficient * &own),
                Some(_) => continue,
            };
            let bound = Some(shortened(-&(&rest / coefficient), is_upper));
            let new = if is_upper { Span { low: None, high: bound } } else { Span { low: bound, high: None } };
            // A bound that would leave nothing shows that the model is 0, so that any will do.
            *span = span.intersection(&new).unwrap_or_else(|| span.any_part());
            pending.extend(&holders[place(real)]);
        }
    }
    Ok(())
}
