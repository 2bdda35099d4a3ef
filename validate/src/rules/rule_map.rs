//! A table that a rule indexes.

use std::ops::{Index, IndexMut};

use super::catalogue::Rule;

/// One value for each rule.
#[derive(Debug, Clone, PartialEq)]
pub struct RuleMap<T>([T; Rule::ALL.len()]);

impl<T> RuleMap<T> {
    /// Each rule with its value.
    pub fn iter(&self) -> impl Iterator<Item = (Rule, &T)> {
        Rule::ALL.into_iter().zip(&self.0)
    }
}

impl<T: Default> Default for RuleMap<T> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| T::default()))
    }
}

impl<T> Index<Rule> for RuleMap<T> {
    type Output = T;
    #[inline]
    fn index(&self, rule: Rule) -> &T {
        &self.0[rule as usize]
    }
}

impl<T> IndexMut<Rule> for RuleMap<T> {
    #[inline]
    fn index_mut(&mut self, rule: Rule) -> &mut T {
        &mut self.0[rule as usize]
    }
}

impl<T: serde::Serialize> serde::Serialize for RuleMap<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}
