//! The grammar of equations and statements, which differ only in `=` and `:=`.

use saltus_diagnostics::hint;

use super::code::{Branch, Clause, ClauseKind, Form, Reference};
use super::lexer::{KEYWORDS, Kind};
use super::parser::{Parser, Result, mistake};

impl Parser<'_> {
    /// The clauses up to the keyword that ends their block or section.
    pub(super) fn clauses(&mut self, algorithm: bool) -> Result<Vec<Clause>> {
        let mut clauses = Vec::new();
        loop {
            match self.peek() {
                "end" | "else" | "elseif" | "elsewhen" | "equation" | "algorithm" | "public"
                | "protected" | "annotation" | "external" | "" => return Ok(clauses),
                "initial" if self.ahead() != "(" => return Ok(clauses),
                _ => clauses.push(self.nested(|p| p.clause(algorithm))?),
            }
        }
    }

    fn clause(&mut self, algorithm: bool) -> Result<Clause> {
        let start = self.start();
        let kind = match self.peek() {
            "if" => self.if_clause(algorithm)?,
            "when" => {
                let branches = self.branches("elsewhen", algorithm)?;
                self.end("when")?;
                ClauseKind::When(branches)
            }
            "for" => self.for_clause(algorithm)?,
            "connect" if algorithm => {
                return Err(mistake(self.span(), "`connect` belongs in an equation section"));
            }
            "connect" => {
                let (left, right) = self.connection()?;
                ClauseKind::Connect(left, right)
            }
            word @ ("while" | "break" | "return") if !algorithm => {
                return Err(mistake(self.span(), format!("`{word}` belongs in an algorithm")));
            }
            "while" => {
                let branch = self.branch("loop", algorithm)?;
                self.end("while")?;
                ClauseKind::While(branch)
            }
            _ if self.eat("break") => ClauseKind::Break,
            _ if self.eat("return") => ClauseKind::Return,
            _ => self.simple_clause(algorithm)?,
        };
        let span = self.since(start);
        self.comment()?;
        self.expect(";")?;
        Ok(Clause { kind, span })
    }

    /// `connect(a, b)`.
    pub(super) fn connection(&mut self) -> Result<(Reference, Reference)> {
        self.take();
        self.expect("(")?;
        let left = self.reference()?;
        self.expect(",")?;
        let right = self.reference()?;
        self.expect(")")?;
        Ok((left, right))
    }

    fn if_clause(&mut self, algorithm: bool) -> Result<ClauseKind> {
        let branches = self.branches("elseif", algorithm)?;
        let otherwise = if self.eat("else") { self.clauses(algorithm)? } else { Vec::new() };
        self.end("if")?;
        Ok(ClauseKind::If(branches, otherwise))
    }

    fn for_clause(&mut self, algorithm: bool) -> Result<ClauseKind> {
        self.take();
        let counters = self.counters()?;
        self.expect("loop")?;
        let body = self.clauses(algorithm)?;
        self.end("for")?;
        Ok(ClauseKind::For(counters, body))
    }

    fn branches(&mut self, continuation: &str, algorithm: bool) -> Result<Vec<Branch>> {
        let mut branches = vec![self.branch("then", algorithm)?];
        while self.peek() == continuation {
            branches.push(self.branch("then", algorithm)?);
        }
        Ok(branches)
    }

    fn branch(&mut self, opener: &str, algorithm: bool) -> Result<Branch> {
        self.take();
        let condition = self.expression()?;
        if self.peek() == "=" {
            return Err(mistake(self.span(), "a condition compares with `==`, not `=`"));
        }
        self.expect(opener)?;
        Ok(Branch { condition, body: self.clauses(algorithm)? })
    }

    fn end(&mut self, keyword: &str) -> Result {
        if self.eat("end") && self.eat(keyword) {
            return Ok(());
        }
        Err(self.expected(&format!("`end {keyword}`")))
    }

    /// Whether a word that starts only declarations comes next.
    pub(super) fn is_at_declaration(&self) -> bool {
        match self.peek() {
            "Real" | "Integer" | "Boolean" | "String" => self.ahead() != "(",
            word => matches!(word, "parameter" | "constant" | "discrete" | "input" | "output"),
        }
    }

    fn simple_clause(&mut self, algorithm: bool) -> Result<ClauseKind> {
        let (start, first) = (self.span(), self.peek());
        if self.is_at_declaration() {
            return Err(mistake(start, "declarations go before `equation` and `algorithm`"));
        }
        let left = self.expression()?;
        let (sign, other) = if algorithm { (":=", "=") } else { ("=", ":=") };
        if self.eat(sign) {
            return Ok(ClauseKind::Define(left, self.expression()?));
        }
        if self.peek() == other {
            let section = if algorithm { "an algorithm" } else { "an equation" };
            let message = format!("write `{sign}` in {section} section, not `{other}`");
            return Err(mistake(self.span(), message));
        }
        match left.kind {
            Form::Call(call) if self.kind() != Kind::Name && self.kind() != Kind::Number => {
                Ok(ClauseKind::Call(call))
            }
            Form::Reference(_) if first.len() > 2 && self.kind() == Kind::Name => {
                let advice = hint(first, KEYWORDS.iter().copied());
                Err(mistake(start, format!("expected `{sign}` after `{first}`{advice}")))
            }
            _ => Err(self.expected(&format!("`{sign}`"))),
        }
    }
}
