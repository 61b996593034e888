import { defineTests } from 'crisol';

const on = (day: string) => ({
  customer_id: 1,
  order_date: day,
  order_date_id: day.replaceAll('-', ''),
});
const given = {
  'bronze.customers': [{ customer_id: 1, canal: 'tradicional' }],
  'silver.fact_order_line': [
    { ...on('2025-03-11'), order_id: 1, line_net_amount: 1000 },
    {
      ...on('2025-03-12'),
      order_id: 2,
      line_net_amount: 10,
      order_net_amount: 30,
      product_id: 1,
      product_category: 'snacks',
    },
    {
      ...on('2025-03-12'),
      order_id: 2,
      line_net_amount: 10,
      order_net_amount: 30,
      product_id: 2,
      product_category: 'hogar',
      promo_flag: true,
    },
    {
      ...on('2025-06-10'),
      order_id: 3,
      line_net_amount: 60,
      order_net_amount: 60,
      product_id: 0,
      product_category: 'Sin Producto',
      tipo_pago: 'credito',
    },
  ],
};

export default defineTests({
  'the rolling window ends with the last order, and includes the 90th day before': {
    table: 'gold.dim_features',
    given,
    expect: [
      {
        recencia_dias: 0,
        ventas_total_3m: 80,
        frecuencia_pedidos_3m: 2,
        dias_promedio_entre_pedidos: 90,
        variedad_categorias_3m: 2,
        porcentaje_pedidos_promo_3m: 0.5,
        mix_credito_vs_contado_3m: 0.75,
      },
    ],
  },

  'calendar months start on the 1st, and count recency to the end of the month': {
    table: 'gold.dim_features',
    params: { window: 'calendar_months' },
    given,
    expect: [
      {
        recencia_dias: 20,
        ventas_total_3m: 60,
        dias_promedio_entre_pedidos: null,
        variedad_categorias_3m: 0,
      },
    ],
  },

  'orders after as_of are left out': {
    table: 'gold.dim_features',
    params: { as_of: '2025-03-15' },
    given,
    expect: [{ recencia_dias: 3, ventas_total_3m: 1020 }],
  },

  "an order's amount counts once, and a tie for top category goes to the first name": {
    table: 'gold.sales_customer_3m',
    given,
    expect: [{ total_order_net_amount_3m: 90, line_count_3m: 3, top_category: 'hogar' }],
  },
});
