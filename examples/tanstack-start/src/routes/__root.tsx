import { createRootRoute, Outlet, Scripts } from '@tanstack/react-router';

export const Route = createRootRoute({
  notFoundComponent: () => <p>No such tea</p>,
  component: () => (
    <html lang="en">
      <head>
        <meta charSet="utf-8" />
        <title>Teas</title>
      </head>
      <body>
        <Outlet />
        <Scripts />
      </body>
    </html>
  ),
});
