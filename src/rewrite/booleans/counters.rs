//! Adds up terms that take few values one at a time, in a binary number of new Booleans.
//!
//! Each bit of a partial sum is named by the lower bits of the one before and by the summand. So a count that reaches K
//! is a chain with about K states, and a step costs K log K. A count that is only compared with small numbers stops
//! there: its highest bit, once set, stays set.

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Linearity, Map, Node, Scope, Terms};
use crate::rewrite::summands::whole_multiples;
use crate::rewrite::walk::Ids;
use crate::rewrite::{Rewritten, linear_cases};
use crate::runtime::Control;

/// The most bits of a counter. A clique then has a million assignments.
const MOST_BITS: u32 = 18;
/// A counter stops early only if that saves this many bits, since other questions about the sum cannot then share it.
const LEAST_SAVING: u32 = 3;

/// A sum of terms that are constant in each case.
pub struct Count {
    pub parts: Vec<(Rational, Id)>,
    /// The number with which it is compared, if nothing else about it matters.
    pub threshold: Option<Rational>,
}

/// A term for a count in the bits of its counter.
pub struct Counted {
    pub value: Id,
    /// Whether it may be wrong, though only on the same side of the threshold.
    pub stops_early: bool,
}

/// Guards that exclude each other and cover all, with a number for each.
type Cases = Vec<(Id, Rational)>;

/// Whether a term is constant in each of its cases.
pub fn is_discrete(terms: &Terms, id: Id) -> bool {
    terms.traits(id).linearity == Linearity::Constant
}

/// A counter for each count that is worth one. Counts that start alike share the bits of their common start.
pub fn add_counters(
    terms: &mut Terms,
    counts: &[Count],
    new: &mut Rewritten,
    control: &Control,
) -> Result<Vec<Option<Counted>>> {
    let mut families: Vec<usize> = (0..counts.len()).filter(|&index| !counts[index].parts.is_empty()).collect();
    families.sort_by_key(|&index| counts[index].parts[0].1);
    let mut counted: Vec<Option<Counted>> = counts.iter().map(|_| None).collect();
    for family in families.chunk_by(|&a, &b| counts[a].parts[0].1 == counts[b].parts[0].1) {
        let members: Vec<&Count> = family.iter().map(|&index| &counts[index]).collect();
        let Some(tree) = Tree::new(terms, &members, control)? else { continue };
        for (&index, value) in family.iter().zip(tree.count(terms, &members, new, control)?) {
            counted[index] = Some(value);
        }
    }
    Ok(counted)
}

/// The partial sums of some counts, each divided by the coefficient of its first part.
struct Tree {
    /// Parents come first.
    steps: Vec<Step>,
    /// The last step of each count.
    ends: Vec<usize>,
}

struct Step {
    parent: Option<usize>,
    summand: Cases,
    /// The least and the greatest value of the summand, and of the partial sum.
    own: [Rational; 2],
    total: [Rational; 2],
}

impl Tree {
    /// `None` if a part has too many cases.
    fn new(terms: &mut Terms, counts: &[&Count], control: &Control) -> Result<Option<Self>> {
        let mut tree = Self { steps: Vec::new(), ends: Vec::new() };
        let mut known = Map::default();
        for count in counts {
            let mut parent = None;
            for (coefficient, part) in &count.parts {
                control.tick()?;
                let key = (parent, coefficient / &count.parts[0].0, *part);
                if !known.contains_key(&key) {
                    let Some(summand) = cases(terms, &key.1, *part, control)? else { return Ok(None) };
                    let values = || summand.iter().map(|case| &case.1);
                    let own = [values().min(), values().max()].map(|value| value.expect("a term has a case").clone());
                    let total = parent.map_or(own.clone(), |parent: usize| {
                        [0, 1].map(|end| &tree.steps[parent].total[end] + &own[end])
                    });
                    known.insert(key.clone(), tree.steps.len());
                    tree.steps.push(Step { parent, summand, own, total });
                }
                parent = Some(known[&key]);
            }
            tree.ends.extend(parent);
        }
        Ok(Some(tree))
    }

    /// The value of each count; none if counters would be too long, or no shorter than the counts.
    fn count(
        &self,
        terms: &mut Terms,
        counts: &[&Count],
        new: &mut Rewritten,
        control: &Control,
    ) -> Result<Vec<Counted>> {
        let rises = self.steps.iter().flat_map(|step| step.summand.iter().map(|case| &case.1 - &step.own[0]));
        let Some((unit, _)) = whole_multiples(&rises.collect::<Vec<_>>()) else { return Ok(Vec::new()) };
        // The bits of the whole part of a number of units.
        let bits = |value: &Rational| ((value / &unit).to_f64() as u64).checked_ilog2().map_or(0, |log| log + 1);
        let range = |step: &Step| bits(&(&step.total[1] - &step.total[0]));
        let full = self.steps.iter().map(range).max().unwrap_or(0);
        // A counter runs up from the least value or down from the greatest, whichever is nearer to the thresholds.
        let needed = |end: usize| {
            let distance = |(count, &last): (&&Count, &usize)| {
                let above = &(count.threshold.as_ref()? / &count.parts[0].0) - &self.steps[last].total[end];
                Some(1 + bits(&if end == 0 { above } else { -&above }))
            };
            counts.iter().zip(&self.ends).map(distance).try_fold(0, |most, bits| Some(bits?.max(most)))
        };
        let early = (0..2).filter_map(|end| Some((needed(end)?, end))).min();
        let early = early.filter(|&(width, _)| width + LEAST_SAVING <= full || full > MOST_BITS && width < full);
        let (width, end) = early.unwrap_or((full, 0));
        let longest = counts.iter().max_by_key(|count| count.parts.len()).expect("a family has a count");
        let scope = Scope::of(terms, &longest.parts.iter().map(|part| part.1).collect::<Vec<_>>());
        if width > MOST_BITS || scope.reals.len() < 3 && scope.booleans.len() <= 1 + width as usize {
            return Ok(Vec::new());
        }
        let stride = if end == 0 { unit.clone() } else { -&unit };
        let mut states = Vec::<Ids>::new();
        for step in &self.steps {
            control.check()?;
            let own = range(step).min(width) as usize;
            let units = |value: &Rational| (&(value - &step.own[end]) / &stride).to_f64() as u64;
            let addend: Vec<_> = step.summand.iter().map(|case| (case.0, units(&case.1).min((1 << own) - 1))).collect();
            let addend = addend_bits(terms, &addend, own, new)?;
            let state = add(terms, step.parent.map_or(&[][..], |parent| &states[parent]), &addend, new)?;
            states.push(state);
        }
        let value = |(count, &last): (&&Count, &usize)| {
            let scale = &count.parts[0].0;
            let mut parts = vec![(scale * &self.steps[last].total[end], Id::ONE)];
            for (&bit, place) in states[last].iter().zip(0..) {
                parts.push((&(scale * &stride) * &Rational::from(1 << place), terms.as_real(bit)?));
            }
            Ok(Counted { value: terms.combination(&parts)?, stops_early: range(&self.steps[last]) > width })
        };
        counts.iter().zip(&self.ends).map(value).collect()
    }
}

/// The cases of a multiple of a discrete term.
fn cases(terms: &mut Terms, scale: &Rational, part: Id, control: &Control) -> Result<Option<Cases>> {
    let Some(cases) = linear_cases(terms, part, control)? else { return Ok(None) };
    Ok(cases.into_iter().map(|(guard, value)| Some((guard, scale * terms.as_constant(value)?))).collect())
}

fn is_literal(terms: &Terms, id: Id) -> bool {
    let inner = if let Node::Not(inner) = terms.node(id) { inner } else { id };
    terms.arguments(inner).is_empty()
}

/// The bits of a number that is given by cases. They get names, unless they are no fewer than their Booleans.
fn addend_bits(terms: &mut Terms, cases: &[(Id, u64)], width: usize, new: &mut Rewritten) -> Result<Ids> {
    let bit =
        |place| terms.or(&cases.iter().filter(|case| case.1 >> place & 1 == 1).map(|case| case.0).collect::<Ids>());
    let bits: Ids = (0..width).map(bit).collect::<Result<_>>()?;
    let mut distinct: Vec<Id> = bits.iter().copied().filter(|&bit| bit != Id::FALSE).collect();
    distinct.sort_unstable();
    distinct.dedup();
    let scope = Scope::of(terms, &distinct);
    if scope.reals.is_empty() && scope.booleans.len() <= distinct.len() {
        return Ok(bits);
    }
    let names = distinct.iter().map(|&bit| new.name(terms, bit)).collect::<Result<Ids>>()?;
    Ok(bits.iter().map(|bit| distinct.binary_search(bit).map_or(Id::FALSE, |index| names[index])).collect())
}

/// The bits of a sum, as many as the addend has. Nothing is carried out of the highest, which stays set instead.
fn add(terms: &mut Terms, state: &[Id], addend: &[Id], new: &mut Rewritten) -> Result<Ids> {
    let mut carry = Id::FALSE;
    let mut sum = Ids::new();
    for (place, &added) in addend.iter().enumerate() {
        let old = state.get(place).copied().unwrap_or(Id::FALSE);
        let differ = terms.xor(old, added)?;
        let bit = if place + 1 == addend.len() { terms.or(&[old, added, carry])? } else { terms.xor(differ, carry)? };
        carry = terms.ite(differ, carry, old)?;
        sum.push(if is_literal(terms, bit) { bit } else { new.name(terms, bit)? });
    }
    Ok(sum)
}
