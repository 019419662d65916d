/* How each nonlinear graph node becomes HE ops. The node is the builder's. */
#ifndef AEGIS_COMPILER_HE_RECIPES_H
#define AEGIS_COMPILER_HE_RECIPES_H

#include "compiler/he/form.h"

Form lower_activation(Builder *builder, Form x);
Form lower_layer_norm(Builder *builder, Form x);
Form lower_softmax(Builder *builder, Form x);
Form lower_attention(Builder *builder, Form queries, Form keys, Form values);

#endif
