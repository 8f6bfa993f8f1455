// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_cycloeq_EXPORTS
#define CYCLOEQ_API __GR_ATTR_EXPORT
#else
#define CYCLOEQ_API __GR_ATTR_IMPORT
#endif
