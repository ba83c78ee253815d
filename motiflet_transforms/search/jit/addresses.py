"""Named tuples passed by address, from a kernel to its steps.

numba spells out every field of every array in a tuple at each call, and for ours that was most of
the time to compile. Once the steps are merged into the kernel, the machine code is the same.
"""

from typing import Any

from numba.core import cgutils, imputils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Reference({record})")

    @property
    def key(self) -> Any:
        return self.record


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        pointer = manager.lookup(reference.record).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return dict(zip(reference.record.fields, reference.record, strict=True)).get(name)


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, value: Any, name: str) -> Any:
    index = reference.record.fields.index(name)
    field = builder.load(cgutils.gep_inbounds(builder, value, 0, index))
    return imputils.impl_ret_borrowed(context, builder, reference.record[index], field)


@intrinsic
def refer(typing: Any, record: Any) -> Any:
    """Stands for `record` until the calling kernel returns. Only for one that allocates nothing."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, values[0])

    return Reference(record)(record), generate
