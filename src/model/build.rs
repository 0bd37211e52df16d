//! The constructors of terms. They check sorts and limits, fold constants, and keep linear terms in one form.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use smallvec::{SmallVec, smallvec};

use super::terms::Kind;
use super::{Form, Id, Linearity, Node, Sort, Terms, Var};
use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::runtime::Control;
use crate::runtime::limits::{self, check_bits};

/// Wider forms are merged only when they are compared, so that a sum built one term at a time takes linear memory.
const EAGER_WIDTH: usize = 16;
/// Constants in a product are folded into numbers of about this many bits, 64 words, which keeps each product cheap.
pub const FOLDED_BITS: usize = 4096;

type Ids = SmallVec<[Id; 8]>;
type Coefficients = SmallVec<[(Var, Rational); 4]>;

/// How two real terms compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Relation {
    /// Less than.
    Lt,
    /// Less than or equal to.
    Le,
    /// Equal to.
    Eq,
    /// Not equal to.
    Ne,
    /// Greater than or equal to.
    Ge,
    /// Greater than.
    Gt,
}

impl Relation {
    /// Whether the relation holds between two values that are ordered so.
    pub(crate) fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Lt => order.is_lt(),
            Self::Le => order.is_le(),
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Ge => order.is_ge(),
            Self::Gt => order.is_gt(),
        }
    }
}

impl Terms {
    /// Fails unless the term has this sort.
    pub fn expect(&self, id: Id, sort: Sort) -> Result<()> {
        if self.sort(id) != sort {
            fail!(Invalid, "expected a {sort:?} term, but `{}` is {:?}", self.show(id), self.sort(id));
        }
        Ok(())
    }

    /// Passes on the result of arithmetic, unless it is too long or the watching call must stop.
    #[inline]
    fn checked(&self, value: Rational) -> Result<Rational> {
        if value.as_small().is_none() {
            check_bits(value.bits())?;
        }
        self.watcher.as_ref().map_or(Ok(()), Control::tick)?;
        Ok(value)
    }

    /// Adds `scale` times a form to a constant and a list of coefficients.
    fn add_form(&self, scale: &Rational, form: Form, constant: &mut Rational, list: &mut Coefficients) -> Result<()> {
        *constant = self.checked(&*constant + &(scale * form.constant()))?;
        for (variable, coefficient) in form.coefficients() {
            list.push((variable, self.checked(scale * coefficient)?));
        }
        Ok(())
    }

    pub fn truth(value: bool) -> Id {
        if value { Id::TRUE } else { Id::FALSE }
    }

    pub fn constant(&mut self, value: &Rational) -> Result<Id> {
        self.linear(value, [])
    }

    /// The form `constant + sum of coefficient * variable`. Variables may repeat and come in any order.
    pub fn linear(
        &mut self,
        constant: &Rational,
        coefficients: impl IntoIterator<Item = (Var, Rational)>,
    ) -> Result<Id> {
        let mut pairs: Coefficients = coefficients.into_iter().collect();
        if pairs.is_empty() && (constant.is_zero() || constant.is_one()) {
            return Ok(if constant.is_zero() { Id::ZERO } else { Id::ONE });
        }
        pairs.sort_by_key(|pair| pair.0);
        check_bits(constant.bits())?;
        let mut words: Ids = smallvec![self.intern_number(constant)];
        for run in pairs.chunk_by(|a, b| a.0 == b.0) {
            let coefficient = run.iter().try_fold(Rational::ZERO, |sum, pair| self.checked(&sum + &pair.1))?;
            if !coefficient.is_zero() {
                words.extend([Id(run[0].0.0), self.intern_number(&coefficient)]);
            }
        }
        self.intern(Kind::Linear, &words)
    }

    /// The sum of real terms, each times a number.
    pub fn combination(&mut self, parts: &[(Rational, Id)]) -> Result<Id> {
        let (mut constant, mut coefficients) = (Rational::ZERO, Coefficients::new());
        let mut others = Ids::new();
        for (scale, id) in parts {
            self.expect(*id, Sort::Real)?;
            match self.node(*id) {
                _ if scale.is_zero() => {}
                Node::Linear(form) if form.width() <= EAGER_WIDTH => {
                    self.add_form(scale, form, &mut constant, &mut coefficients)?;
                }
                _ if scale.is_one() => others.push(*id),
                _ => {
                    let words = [self.constant(scale)?, *id];
                    others.push(self.intern(Kind::Product, &words)?);
                }
            }
        }
        let linear = self.linear(&constant, coefficients)?;
        if linear != Id::ZERO || others.is_empty() {
            others.push(linear);
        }
        if let [only] = others[..] {
            return Ok(only);
        }
        self.intern(Kind::Sum, &others)
    }

    pub fn sum(&mut self, ids: &[Id]) -> Result<Id> {
        self.combination(&ids.iter().map(|&id| (Rational::ONE, id)).collect::<SmallVec<[_; 4]>>())
    }

    pub fn difference(&mut self, a: Id, b: Id) -> Result<Id> {
        self.combination(&[(Rational::ONE, a), (Rational::from(-1), b)])
    }

    pub fn negative(&mut self, a: Id) -> Result<Id> {
        self.combination(&[(Rational::from(-1), a)])
    }

    pub fn product(&mut self, ids: &[Id]) -> Result<Id> {
        let mut scale = Rational::ONE;
        let mut others = Ids::new();
        for &id in ids {
            self.expect(id, Sort::Real)?;
            match self.as_constant(id) {
                Some(value) if scale.bits() + value.bits() <= FOLDED_BITS || value.is_zero() || scale.is_one() => {
                    scale = &scale * value
                }
                _ => others.push(id),
            }
        }
        if others.len() < 2 && scale.is_one() {
            return Ok(others.first().copied().unwrap_or(Id::ONE));
        } else if others.len() < 2 || scale.is_zero() {
            return self.combination(&[(scale, others.first().copied().unwrap_or(Id::ONE))]);
        }
        if !scale.is_one() {
            others.insert(0, self.constant(&scale)?);
        }
        self.intern(Kind::Product, &others)
    }

    pub fn power(&mut self, base: Id, exponent: u64) -> Result<Id> {
        self.expect(base, Sort::Real)?;
        let Some(exponent) = u32::try_from(exponent).ok().filter(|&exponent| exponent <= limits::EXPONENT) else {
            fail!(Limit, "the exponent {exponent} exceeds the limit of {}", limits::EXPONENT);
        };
        match (exponent, self.as_constant(base)) {
            (0, _) => Ok(Id::ONE),
            (1, _) => Ok(base),
            (_, Some(value)) => {
                check_bits(value.bits().saturating_sub(2).saturating_mul(exponent as usize))?;
                self.constant(&value.pow(exponent))
            }
            _ => self.intern(Kind::Power, &[base, Id(exponent)]),
        }
    }

    /// If, then, else. The branches have the same sort, real or Boolean.
    pub fn ite(&mut self, condition: Id, then: Id, otherwise: Id) -> Result<Id> {
        self.expect(condition, Sort::Bool)?;
        self.expect(otherwise, self.sort(then))?;
        match (condition, then, otherwise) {
            (Id::FALSE, ..) => Ok(otherwise),
            _ if condition == Id::TRUE || then == otherwise => Ok(then),
            (_, Id::TRUE, _) => self.or(&[condition, otherwise]),
            (_, _, Id::FALSE) => self.and(&[condition, then]),
            (_, _, Id::TRUE) => self.implies(condition, then),
            (_, Id::FALSE, _) => self.not(condition).and_then(|not| self.and(&[not, otherwise])),
            _ => self.intern(Kind::Ite, &[condition, then, otherwise]),
        }
    }

    /// A factor that is `body` where the guard holds, and 1 or true elsewhere.
    pub fn guarded(&mut self, guard: Id, body: Id) -> Result<Id> {
        self.ite(guard, body, if self.sort(body) == Sort::Real { Id::ONE } else { Id::TRUE })
    }

    /// A real term itself, or a Boolean one as 0 or 1.
    pub fn as_real(&mut self, id: Id) -> Result<Id> {
        if self.sort(id) == Sort::Real { Ok(id) } else { self.ite(id, Id::ONE, Id::ZERO) }
    }

    /// Compares two real terms that are linear within each branch of their `ite`s, once their divisors are cleared.
    ///
    /// A real variable may equal any term, since that may be its definition.
    pub fn compare(&mut self, left: Id, relation: Relation, right: Id) -> Result<Id> {
        if let (Some(left), Some(right)) = (self.as_constant(left), self.as_constant(right)) {
            return Ok(Self::truth(relation.holds(left.cmp(right))));
        }
        for side in [left, right] {
            self.expect(side, Sort::Real)?;
            if self.traits(side).has_parameter {
                fail!(Invalid, "{} holds a parameter; only weights may, comparisons may not", self.show(side));
            }
        }
        if let Some(side) = [left, right].into_iter().find(|&side| self.traits(side).linearity == Linearity::Nonlinear)
            && !(relation == Relation::Eq && self.may_define(left, right))
            && self.without_divisors(left, right)?.is_none()
        {
            return Err(self.not_linear(side));
        }
        let (kind, low, high) = match relation {
            Relation::Ne => return self.compare(left, Relation::Eq, right).and_then(|equal| self.not(equal)),
            Relation::Eq => (Kind::Equal, left, right),
            Relation::Lt => (Kind::Less, left, right),
            Relation::Le => (Kind::LessOrEqual, left, right),
            Relation::Gt => (Kind::Less, right, left),
            Relation::Ge => (Kind::LessOrEqual, right, left),
        };
        let gap = self.difference(low, high).and_then(|gap| self.flatten(gap))?;
        match (self.as_constant(gap), kind) {
            _ if left == right => Ok(Self::truth(kind != Kind::Less)),
            (Some(gap), Kind::Equal) => Ok(Self::truth(gap.is_zero())),
            (Some(gap), _) => Ok(Self::truth(gap.sign().is_lt() || gap.is_zero() && kind == Kind::LessOrEqual)),
            (None, Kind::Equal) => {
                let sides = [self.flatten(left)?, self.flatten(right)?];
                self.intern(kind, &sides)
            }
            (None, _) => self.intern(kind, &[gap]),
        }
    }

    /// The `Linear` node that a term equals, if it is linear and free of `ite`s and parameters; else the term.
    pub fn flatten(&mut self, id: Id) -> Result<Id> {
        let traits = self.traits(id);
        if traits.has_ite || traits.linearity == Linearity::Nonlinear || matches!(self.node(id), Node::Linear(_)) {
            return Ok(id);
        }
        // Each term hands its multiplier down to its arguments, the latest term first.
        let (mut constant, mut coefficients) = (Rational::ZERO, Coefficients::new());
        let mut pending = BTreeMap::from([(id, Rational::ONE)]);
        while let Some((term, mut scale)) = pending.pop_last() {
            let mut parts = Ids::from_slice(self.arguments(term));
            match self.node(term) {
                Node::Linear(form) => self.add_form(&scale, form, &mut constant, &mut coefficients)?,
                Node::Sum(_) => {}
                Node::Product(factors) => {
                    for value in factors.iter().filter_map(|&factor| self.as_constant(factor)) {
                        scale = self.checked(&scale * value)?;
                    }
                    parts.retain(|part| self.as_constant(*part).is_none());
                    match parts.len() {
                        0 => parts.push(Id::ONE),
                        1 => {}
                        _ => return Ok(id),
                    }
                }
                _ => return Ok(id),
            }
            for part in parts {
                let total = pending.entry(part).or_insert(Rational::ZERO);
                *total = self.checked(&*total + &scale)?;
            }
        }
        self.linear(&constant, coefficients)
    }

    pub fn not(&mut self, id: Id) -> Result<Id> {
        self.expect(id, Sort::Bool)?;
        match self.node(id) {
            Node::Truth(value) => Ok(Self::truth(!value)),
            Node::Not(inner) => Ok(inner),
            _ => self.intern(Kind::Not, &[id]),
        }
    }

    pub fn and(&mut self, ids: &[Id]) -> Result<Id> {
        self.connective(Kind::And, ids, Id::TRUE, Id::FALSE)
    }

    pub fn or(&mut self, ids: &[Id]) -> Result<Id> {
        self.connective(Kind::Or, ids, Id::FALSE, Id::TRUE)
    }

    fn connective(&mut self, kind: Kind, ids: &[Id], neutral: Id, absorbing: Id) -> Result<Id> {
        ids.iter().try_for_each(|&id| self.expect(id, Sort::Bool))?;
        let mut kept: Ids = ids.iter().copied().filter(|&id| id != neutral).collect();
        kept.sort_unstable();
        kept.dedup();
        let contradicts = |&id: &Id| matches!(self.node(id), Node::Not(inner) if kept.binary_search(&inner).is_ok());
        match kept[..] {
            [] => Ok(neutral),
            [only] => Ok(only),
            _ if kept[0] == absorbing || kept.iter().any(contradicts) => Ok(absorbing),
            _ => self.intern(kind, &kept),
        }
    }

    pub fn implies(&mut self, premise: Id, conclusion: Id) -> Result<Id> {
        let not = self.not(premise)?;
        self.or(&[not, conclusion])
    }

    pub fn iff(&mut self, a: Id, b: Id) -> Result<Id> {
        let not = self.not(b)?;
        self.ite(a, b, not)
    }

    pub fn xor(&mut self, a: Id, b: Id) -> Result<Id> {
        let not = self.not(b)?;
        self.ite(a, not, b)
    }
}
