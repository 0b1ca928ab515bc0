//! Calling functions, tables, bases and products, and asking for members.

use super::{Call, Eval, Evaluator, Event, Fault, Frame, Run, Value};
use crate::compile::program::{Argument, Definition, Item, ItemId, Member, OwnMember, Parameters};
use crate::compile::{Signature, mistakes};
use crate::diagnostic::Span;

impl<'p> Evaluator<'p> {
    pub fn call(
        &mut self,
        callee: &Value<'p>,
        named_at: Span,
        arguments: &'p [Argument],
        place: Span,
        frame: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        match callee {
            Value::Item(id, item) => self.call_item(*id, item, arguments, place, frame, None),

            Value::None => Ok(Value::None),
            other => {
                let called =
                    if let Value::Object(object) = other { object.call(self, arguments, place, frame) } else { None };
                called.unwrap_or_else(|| Err(Fault::misuse(other.kind().not_callable(named_at))))
            }
        }
    }

    /// `this` is the contract or the account, if the item is one of its members.
    pub fn call_item(
        &mut self,
        id: ItemId,
        item: &'p Item,
        arguments: &'p [Argument],
        place: Span,
        caller: Frame<'_, 'p>,
        this: Option<&Value<'p>>,
    ) -> Eval<Value<'p>> {
        let call = Call { callee: &item.name.text, arguments, place };
        let (parameters, signature) = match (&item.definition, &item.signature) {
            (Definition::Table(table), _) => return self.table_rate(id, table, call, caller).map(Value::Number),
            (Definition::Lookup(lookup), Some(signature)) => return self.look_up(id, lookup, signature, call, caller),
            (Definition::Function(function), Some(signature)) => (&function.parameters, signature),
            (Definition::Basis(basis), Some(signature)) => (&basis.parameters, signature),
            (Definition::Product(product), Some(signature)) => (&product.heading.parameters, signature),
            (Definition::Account(account), Some(signature)) => (&account.heading.parameters, signature),
            (Definition::Projection(projection), Some(signature)) => (&projection.parameters, signature),
            _ => return Err(Fault::Reported),
        };
        self.in_frame(parameters.slots, this, |evaluator, frame| {
            evaluator.bind(signature, call, caller, frame.base)?;
            let result = evaluator.nested(place, |evaluator| {
                evaluator.fill_defaults(parameters, frame)?;
                match &item.definition {
                    Definition::Function(function) => evaluator.value(&function.result, frame),
                    Definition::Basis(basis) => evaluator.basis(id, basis, frame).map(Value::Basis),
                    Definition::Product(product) => {
                        evaluator.contract(item, product, call, None, frame).map(Value::Contract)
                    }
                    Definition::Account(account) => evaluator.account(item, account, call, frame).map(Value::Account),
                    Definition::Projection(projection) => {
                        let arguments = evaluator.slots(frame)[..parameters.defaults.len()].to_vec();
                        Ok(Value::Run(Run::new(id, item, projection, arguments).into()))
                    }
                    _ => Err(Fault::Reported),
                }
            });
            result.map_err(|fault| fault.called_from(place))
        })
    }

    /// Evaluates the arguments into the slots from `base` on.
    #[inline]
    fn bind(&mut self, signature: &Signature, call: Call<'p>, caller: Frame<'_, 'p>, base: usize) -> Eval<()> {
        if call.arguments.first().is_none_or(|first| first.slot.is_none()) {
            return self.check_and_bind(signature, call, caller, base);
        }
        for argument in call.arguments {
            let value = self.value(&argument.value, caller)?;
            self.stack[base + argument.slot.unwrap_or_default()].fill(value);
        }
        Ok(())
    }

    fn check_and_bind(
        &mut self,
        signature: &Signature,
        call: Call<'p>,
        caller: Frame<'_, 'p>,
        base: usize,
    ) -> Eval<()> {
        let refuse = || {
            let mistakes = signature.mistakes(call.callee, call.arguments, call.place);
            mistakes.into_iter().next().map_or(Fault::Reported, Fault::misuse)
        };
        for (position, argument) in call.arguments.iter().enumerate() {
            let slot =
                signature.slot(position, argument).filter(|slot| matches!(self.stack[base + slot], Value::Unset));
            let slot = slot.ok_or_else(refuse)?;
            self.stack[base + slot] = self.value(&argument.value, caller)?;
        }
        let mut slots = signature.required.iter().zip(&self.stack[base..]);
        if slots.any(|(required, value)| *required && matches!(value, Value::Unset)) { Err(refuse()) } else { Ok(()) }
    }

    pub fn fill_defaults(&mut self, parameters: &'p Parameters, frame: Frame<'_, 'p>) -> Eval<()> {
        for (slot, default) in parameters.defaults.iter().enumerate() {
            if let (Some(default), Value::Unset) = (default, &self.stack[frame.base + slot]) {
                let value = self.value(default, frame)?;
                self.stack[frame.base + slot].fill(value);
            }
        }
        Ok(())
    }

    /// The arguments of something built in, in the order of its parameters; `Unset` if not given.
    #[inline]
    pub fn given<const N: usize>(
        &mut self,
        signature: &Signature,
        call: Call<'p>,
        caller: Frame<'_, 'p>,
    ) -> Eval<[Value<'p>; N]> {
        self.in_frame(N, None, |evaluator, frame| {
            evaluator.bind(signature, call, caller, frame.base)?;
            Ok(std::array::from_fn(|slot| std::mem::replace(&mut evaluator.stack[frame.base + slot], Value::Unset)))
        })
    }

    /// The same for any number of parameters.
    pub fn all_given(&mut self, signature: &Signature, call: Call<'p>, caller: Frame<'_, 'p>) -> Eval<Vec<Value<'p>>> {
        self.in_frame(signature.names.len(), None, |evaluator, frame| {
            evaluator.bind(signature, call, caller, frame.base)?;
            Ok(evaluator.stack.split_off(frame.base))
        })
    }

    pub fn optional_number(&self, value: &Value, place: Span) -> Eval<Option<f64>> {
        if let Value::Unset = value { Ok(None) } else { self.as_number(value, place).map(Some) }
    }

    pub fn member(&mut self, member: &'p Member, place: Span, frame: Frame<'_, 'p>) -> Eval<Value<'p>> {
        let call =
            Call { callee: &member.name.text, arguments: member.arguments.as_deref().unwrap_or_default(), place };
        self.budget.count_operation();
        let object = self.value(&member.object, frame)?;
        self.notify(Event::MemberAsked(&object));
        let own = |item: &Item| member.may_be_own.then(|| item.member(call.callee)).flatten();
        let owner = match (&object, member.of_basis) {
            (Value::None, _) => return Ok(Value::None),
            (Value::Contract(contract), _) => {
                let own = own(contract.item);
                match (own, member.built_in(own.is_some())) {
                    (Some(OwnMember::Let(id)), _) => return self.own_member(&object, id, member, call, frame),
                    (_, Some(built_in)) => return self.contract_member(contract, built_in, member, call, frame),
                    (Some(OwnMember::Parameter(index)), _) => {
                        return self.then_call(contract.arguments[index].clone(), member, call, frame);
                    }
                    _ => Some(contract.item),
                }
            }
            (Value::Account(account), _) => match (own(account.item), member.of_account) {
                (Some(OwnMember::Let(id)), _) => return self.own_member(&object, id, member, call, frame),
                (_, Some(built_in)) => return self.account_member(account, built_in, member, call, frame),
                (Some(OwnMember::Parameter(index)), _) => {
                    return self.then_call(account.arguments[index].clone(), member, call, frame);
                }
                _ => Some(account.item),
            },
            (Value::Run(run), _) => match run.item.member(call.callee) {
                Some(OwnMember::Let(id)) if matches!(self.program.item(id).definition, Definition::Value(_)) => {
                    return self.run_member(run, run.projection.place_of(id), call, member.arguments.is_some(), frame);
                }
                Some(OwnMember::Let(id)) => return self.own_member(&object, id, member, call, frame),
                Some(OwnMember::Parameter(index)) => {
                    return self.then_call(run.arguments[index].clone(), member, call, frame);
                }
                _ => Some(run.item),
            },
            (Value::Row(row), _) => match row.lookup.data.member(call.callee) {
                Some(column) => {
                    return self
                        .row_value(row, column, place)
                        .and_then(|value| self.then_call(value, member, call, frame));
                }
                None => Some(self.program.item(row.id)),
            },
            (Value::Object(object), _) => match object.member(self, member, call, frame) {
                Some(value) => return value,
                None => None,
            },
            (Value::Grid(rows), _) => match self.program.item(rows.id).member(call.callee) {
                Some(OwnMember::Column(column)) => {
                    return self.grid_member(rows, column, member.arguments.is_some().then_some(call), frame);
                }
                _ => Some(self.program.item(rows.id)),
            },
            (Value::Basis(_) | Value::Item(_, Item { definition: Definition::Basis(_), .. }), Some(built_in)) => {
                let basis = self.as_basis(&object, member.object.span)?;
                return self.basis_member(&basis, built_in, call, frame).map(Value::Number);
            }
            _ => None,
        };
        Err(Fault::misuse(mistakes::no_such_member(object.kind(), owner, &member.name)))
    }

    fn own_member(
        &mut self,
        this: &Value<'p>,
        id: ItemId,
        member: &Member,
        call: Call<'p>,
        caller: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        let item = self.program.item(id);
        let Definition::Value(body) = &item.definition else {
            return self.call_item(id, item, call.arguments, call.place, caller, Some(this));
        };
        let value = self.in_frame(body.slots, Some(this), |evaluator, frame| {
            evaluator.nested(call.place, |evaluator| evaluator.value(&body.expr, frame))
        });
        self.then_call(value.map_err(|fault| fault.called_from(call.place))?, member, call, caller)
    }

    /// A member that holds a table or a function may be called at once.
    fn then_call(
        &mut self,
        value: Value<'p>,
        member: &Member,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        if member.arguments.is_some() {
            self.call(&value, member.name.span, call.arguments, call.place, frame)
        } else {
            Ok(value)
        }
    }
}
